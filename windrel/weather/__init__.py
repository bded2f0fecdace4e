"""From ERA5 to the covariates of Pelka and Fischer, and of Reder and Melero."""
