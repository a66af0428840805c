"""The steps of an update, in their order."""

from collections.abc import Mapping

from corrclust_spark.arrays.operations import as_ids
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
    with stage("read"):
        whole = engine.whole_tables(inputs, bounds)
    try:
        with stage("read"):
            if options.nightly.opaque_ids and not whole.is_opaque:
                raise WholeRunNeeded("--opaque-ids renames all clusters")
            rows, read = whole.fetch(role)
            named = as_ids(rows[ID].combine_chunks().unique(), whole.id_type.integer)
            bounds.check_records(len(named))
            records = Records.of(inputs, whole, bounds, named.drop_null())
            records.typed(rows[ID].combine_chunks())
            counts = {name: own for name, own in whole.counts.items() if name in tables}
            figures = ReadFigures(counts | {UPDATE: read}, ScoreRange(), None, 0)
            links = read_links(engine, records, figures)
            reach = find_reach(links, named, earlier)
        return Solved(inputs, reach.figures, reach.weights, solve(reach, links, options, earlier))
    except WholeRunNeeded:
        whole.release()
        raise
