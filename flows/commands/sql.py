from flows.commands._options import PlanFolder, WarehouseFolder, results_folder


def sql(plan: PlanFolder, query: str, /, *, warehouse: WarehouseFolder = None) -> None:
    """Run a read-only query."""
    import duckdb

    with duckdb.connect(results_folder(plan, warehouse) / "warehouse.duckdb", read_only=True) as connection:
        connection.sql(query).show(max_width=200, max_rows=200)
