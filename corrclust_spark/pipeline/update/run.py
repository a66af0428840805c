"""The steps of an update, in their order."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from corrclust_spark.arrays.operations import as_ids
from corrclust_spark.arrays.refine import load_kernels
from corrclust_spark.core.names import ID
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import UPDATE
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.update import WholeRunNeeded, check_request, check_settings
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.table import Table
from corrclust_spark.pipeline.engine import Engine
from corrclust_spark.pipeline.steps import Solved, recorded_options
from corrclust_spark.pipeline.update.reach import find_reach
from corrclust_spark.pipeline.update.records import Records
from corrclust_spark.pipeline.update.rules import read_links
from corrclust_spark.pipeline.update.solve import solve
from corrclust_spark.pipeline.update.tables import Bounds


def run_update(
    engine: Engine, tables: Mapping[str, Table], options: ClusterOptions, earlier: StoredRun | None
) -> Solved:
    """Search around the records of the table "update", or raise `WholeRunNeeded`."""
    inputs, bounds = Inputs.of(tables, options).scanned(), Bounds.of(options)
    role = inputs.ids_in(UPDATE)
    check_request(tables, options, earlier)
    if earlier is not None:
        check_settings(recorded_options(inputs), options, earlier)
    with ThreadPoolExecutor(1) as thread, ExitStack() as on_failure:
        thread.submit(load_kernels)
        with stage("read"):
            whole = engine.whole_tables(inputs, bounds)
            on_failure.callback(whole.release)
            if options.nightly.opaque_ids and not whole.is_opaque:
                raise WholeRunNeeded("--opaque-ids renames all clusters")
            rows, read = whole.fetch(role)
            given = rows[ID].unique()
            bounds.check_records(len(given))
            records = Records.of(
                inputs, whole, bounds, as_ids(given, whole.id_type.integer).drop_null()
            )
            counts = {name: own for name, own in whole.counts.items() if name in tables}
            figures = ReadFigures(counts | {UPDATE: read}, ScoreRange(), None, 0)
            links = read_links(engine, records, figures)
            reach = find_reach(links, records.typed(given), earlier)
        solution = solve(reach, links, options, earlier)
        on_failure.pop_all()
    return Solved(inputs, reach.figures, reach.weights, solution)
