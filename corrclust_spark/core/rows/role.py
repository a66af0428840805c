"""How a table is read, and the account of its rows that both engines give."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple

from corrclust_spark.core.errors import InputError, counted, printable
from corrclust_spark.core.reporter import tell, warn
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows import bad_rows, lines
from corrclust_spark.core.rows.cells import Cells, Checked
from corrclust_spark.core.rows.signs import PICK, Picked, Sign
from corrclust_spark.core.rows.table import AnyTable, Values
from corrclust_spark.core.schema.served import Served


class Tally(NamedTuple):
    """What an engine counted of a table: the rows that it `used`, and the `others` by reason.

    `examples` quotes some of those with one of these reasons, and `picked` has each of the `picks`.
    """

    used: int
    others: Mapping[str, int]
    examples: Callable[[Sequence[str]], Sequence[str]]
    picked: Mapping[str, Picked]


@dataclass(frozen=True)
class Role(Generic[AnyTable]):
    """How a table is read. `parse` names the columns that come out, each with its checks.

    A message about a bad row quotes the cells that `served`, and none of the `fields`. `skip` is
    None for a table whose rows may never be skipped; else the option `skip_option` turns it on.
    If the table `keeps_erased` records, a row that names one that is not listed is not bad.
    """

    table: AnyTable
    served: Served
    parse: Callable[[Cells], dict[str, Checked]]
    skip: bool | None
    fields: Sequence[int] = ()
    signs: Sequence[Sign] = ()
    alternatives: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    skip_option: str = "skip_bad_rows"
    keeps_erased: bool = False

    def with_columns(self, more: Sequence[Callable[[Cells], dict[str, Checked]]]) -> Role[AnyTable]:
        """Parse further columns too."""

        def parse(cells: Cells) -> dict[str, Checked]:
            return {name: own for each in (self.parse, *more) for name, own in each(cells).items()}

        return replace(self, parse=parse)

    def picks(self, cells: Cells) -> dict[str, Values]:
        """Name the values that the signs pick."""
        return {
            f"{PICK}{number}_{at}": values
            for number, sign in enumerate(self.signs)
            for at, values in enumerate(sign.pick(cells))
        }

    def report(self, tally: Tally) -> TableRead:
        """Once all is read, say what was. Refuse the bad rows, or warn of them and of any signs."""
        table, others = self.table, dict(tally.others)
        if self.keeps_erased and (erased := others.pop(bad_rows.UNLISTED, 0)):
            tally = tally._replace(used=tally.used + erased)
            self.warn_of_erased(erased)
        bad = {why: rows for why, rows in others.items() if rows and why not in lines.NOT_BAD}
        read = self._read(tally, sum(bad.values()))
        if table.is_given:
            tell(printable(f"read {table.name}: {read}"))
        warn(*table.lines.warnings(table.name, others, lambda kind: tally.examples([kind])[0]))
        if bad:
            self._report_bad_rows(bad, tally)
        if table.declared:
            table.declared.check_rows(table.name, read.used + read.bad, bool(self.skip))
        for number, sign in enumerate(self.signs):
            own = (name for name in tally.picked if name.startswith(f"{PICK}{number}_"))
            warn(*sign.warnings(*map(tally.picked.get, own)))
        return read

    def warn_of_erased(self, rows: int) -> None:
        """Say that so many rows were left out. No id is quoted, as the summary would keep it."""
        warn(
            f"Left out {counted(rows, 'row')} of {self.table.name} for naming a record that the "
            "vertex table lacks. With --update, that counts as erased. If none was, check the ids."
        )

    def with_unlisted(self, read: TableRead, rows: Sequence[str]) -> TableRead:
        """Refuse or count as bad these rows, which were used until their ids were looked up."""
        bad, used = {bad_rows.UNLISTED: len(rows)}, read.used - len(rows)
        if rows:
            shown = [row[: bad_rows.EXAMPLE_LENGTH] for row in rows[: bad_rows.EXAMPLES]]
            self._report_bad_rows(bad, Tally(used, bad, lambda _: shown, {}))
        return replace(read, used=used, bad=read.bad + len(rows))

    def _read(self, tally: Tally, bad: int) -> TableRead:
        names, unread = self.table.names, self.table.lines.unread
        counts = {kind: tally.others.get(kind, 0) + unread.get(kind, 0) for kind in lines.NO_ROWS}
        served = {} if self.table.hints.blank else self.served
        return TableRead(
            rows=tally.used + bad + sum(counts.values()),
            used=tally.used,
            bad=bad,
            headers=counts[lines.HEADER],
            comments=counts[lines.COMMENT] + counts[lines.STRAY_COMMENT],
            blanks=counts[lines.BLANK],
            columns={role: ",".join(names[i] for i in own) for role, own in served.items()},
            alternatives=dict(self.alternatives),
        )

    def _report_bad_rows(self, bad: Mapping[str, int], tally: Tally) -> None:
        count = sum(bad.values())
        reasons = "; ".join(f"{each:,} with {reason}" for reason, each in sorted(bad.items()))
        found = f"{self.table.name} has {counted(count, 'bad row')}: {reasons}."
        if self.skip:
            warn(f"{found} Skipped.")
            return
        shown = "".join(f"  {printable(each)}\n" for each in tally.examples(list(bad)))
        flag = self.skip_option.replace("_", "-")
        remedy = f"Fix those rows, or skip them with --{flag} ({self.skip_option}=True)."
        if self.skip is None:
            remedy = "Fix those rows."
        elif count > 1 and not tally.used:
            remedy = (
                "That is every row, so skipping them would leave nothing. Check the delimiter, the "
                "header and the columns that were named."
            )
        raise InputError(f"{found} For example:\n{shown}{remedy}")
