"""The schedule and the sensors, under Dagster's real daemon."""

import time

from tests.pipeline.fleets import REGISTER, reports, scada
from tests.pipeline.servers import eventually, serving
from tests.projects import WINDREL

START = "mutation($s: SensorSelector!) { startSensor(sensorSelector: $s) { __typename } }"
SCHEDULE = "query($s: ScheduleSelector!) { scheduleOrError(scheduleSelector: $s) { ... on Schedule { id } } }"
STOP = "mutation($id: String!) { stopRunningSchedule(id: $id) { __typename } }"


def test_the_schedule_picks_up_a_new_farm_and_the_sensor_waits_for_a_growing_file(built):
    built.settings('[project]\nschedule = "* * * * *"\nsettle_seconds = 3')
    with serving(WINDREL, "ui", built.path) as server:
        built.put("reports/east/orders.csv", reports().replace("T2", "T1"))
        built.put("turbines/register.csv", REGISTER + "East,T1,2000,90,2018-01-01\n")
        eventually(lambda: server.runs("farm"), "the schedule")
        schedule = server.ask(SCHEDULE, s=server.repository() | {"scheduleName": "monthly"})["scheduleOrError"]
        assert server.ask(STOP, id=schedule["id"])["stopRunningSchedule"]["__typename"] == "ScheduleStateResult"
        eventually(lambda: built.table("farms")["status"].to_list() == ["current"] * 3, "the fleet to follow")
        assert [(r["dagster/schedule_name"], r["dagster/partition"]) for r in server.runs("farm")] == [
            ("monthly", "east")
        ]
        assert built.table("failure_rates").filter(subsystem="all")["failures"][0] == 6

        lines = scada("2021-03").write_csv().splitlines(keepends=True)
        path = built.put("scada/north/2021-03.csv", lines[0])
        server.ask(START, s=server.repository() | {"sensorName": "new_inputs"})
        for line in lines[1:]:
            with path.open("a") as stream:
                stream.write(line)
            time.sleep(0.07)
        assert len(server.runs("farm")) == 1
        eventually(lambda: len(server.succeeded("farm")) == 2, "the sensor")
        run = server.runs("farm")[1]
        assert (run["dagster/sensor_name"], run["dagster/partition"]) == ("new_inputs", "north")
        assert built.table("scada_10min").filter(farm="North").height == 4 * 288
