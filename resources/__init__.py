"""What touches the outside: the project folder, the Parquet lake, the Climate Data Store."""
