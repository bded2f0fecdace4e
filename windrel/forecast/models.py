"""The models that compete, behind one call."""

from windrel.forecast.monthly_counts import predict_counts
from windrel.forecast.nhpp import predict_nhpp
from windrel.forecast.outlook import Outlook
from windrel.forecast.prediction import COUNT, NHPP, PER_MW, Prediction, constant_rate
from windrel.settings import Settings


def predict(model: str, outlook: Outlook, settings: Settings, wanted: set[str] | None = None) -> Prediction:
    """Raises `NotEstimable` if the model cannot be fitted. It may skip the subsystems that are not `wanted`."""
    if model == NHPP:
        return predict_nhpp(outlook, settings.recurrent)[0]
    if model == COUNT:
        return predict_counts(outlook, settings.forecast.count_model, settings.counts, wanted)
    return constant_rate(outlook, per_mw=model == PER_MW)
