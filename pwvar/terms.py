"""The trend and the seasons that the options mean for one table."""

from dataclasses import replace

from pwvar._arrays import Ints
from pwvar.data.design import Terms, complete_rows
from pwvar.data.seasons import find_seasons, wall_days
from pwvar.data.table import Table
from pwvar.estimation.harmonics import candidate_waves, chosen_waves, some_rows
from pwvar.exceptions import InputError
from pwvar.options import Options


def choose_terms(table: Table, series: Ints, options: Options) -> Terms:
    """Each long season gets the harmonics that the `series` show."""
    terms = Terms(options.trend)
    for season in find_seasons(table.index, options.periods) if options.seasonal else ():
        if not season.slots:
            if len(table.values) < season.period:
                raise InputError(
                    f"The {len(table.values)} observations are less than one cycle of "
                    f"{season.period:g}, too few to show its season. Give a shorter period."
                )
            rows = some_rows(complete_rows(table, 1))
            dates, waves = table.index[rows], candidate_waves(season.period, len(rows))
            columns = replace(season, waves=tuple(waves)).columns(rows, wall_days(dates))
            fixed = replace(terms, trend="ct").with_exog(rows, dates, table.exog[rows])
            now, before = (table.values[at][:, series] for at in (rows, rows - 1))
            # With no constant, a season holds the level, as dummies do.
            level = [0] * (terms.count == 0)
            season = replace(
                season, waves=(*level, *chosen_waves(waves, columns, fixed, now, before).tolist())
            )
        terms = replace(terms, seasons=(*terms.seasons, season))
    return terms
