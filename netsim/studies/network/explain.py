"""One call's figures traced to their parts, by running its replication again."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ...gsm.constants import ADJACENT_WEIGHT
from ...network.calls.table import CallTable
from ...network.configuration import Configuration
from ...network.radio.period import Heard
from ...numerics.arrays import to_db
from ..run_folder import load
from ..study import Study
from ..workspace import Workspace
from .call_records import record_table
from .replications import prepare, provenance, simulate

_STRONGEST = 5
_BACKGROUND = -2


def explanation_study(folder: Path, call: int, workspace: Workspace) -> Study:
    """The call's record, then its `periods` and its strongest `interferers`."""
    study = load(folder)
    if study.kind != "run" or study.scenario is None:
        raise InputError(
            f"{folder} holds a {study.kind}, which has no calls: give a folder of netsim run"
        )
    config = prepare(study.scenario, workspace)
    for part, now in provenance(config).items():
        if part != "netsim" and now != study.summary.get("provenance", {}).get(part):
            raise InputError(
                f"{folder} was made with other {part.replace('_', ' ')} than those at hand: run it "
                "again"
            )
    serial, replication = divmod(call, study.scenario.simulation.replication_count)
    tracer = _Tracer(config, serial, replication)
    simulate(
        config,
        replication,
        lambda share: workspace.progress("Tracing the call", share),
        tracer.keep,
        tracer.listen,
    )
    if call < 0 or tracer.record is None:
        example = tracer.some_serial * study.scenario.simulation.replication_count + replication
        raise InputError(
            f"{folder} has no call {call} in its measured time. Take one from the first column of "
            f"its calls.csv, such as {example}."
        )
    record: dict[Any, Any] = record_table(config, tracer.record, replication).to_dict("records")[0]
    _check_against_stored(folder / "calls.csv", record)
    record["cell"] = config.deployment.cells.names[record["cell"]]
    tables = {
        "interferers": pd.DataFrame(tracer.interferers()),
        "periods": pd.DataFrame(tracer.periods),
    }
    return Study("explain", record | tables, tables)


def _check_against_stored(path: Path, record: dict[str, Any]) -> None:
    """Another version of netsim may draw other calls from the same seed."""
    columns = ["call", "cell", "start_s", "frames", "fer"]
    if not path.is_file():
        return
    try:
        with pd.read_csv(path, usecols=columns, chunksize=200_000, dtype=float) as pieces:
            stored = pd.concat(piece[piece["call"] == record["call"]] for piece in pieces)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    traced = [record[name] for name in columns]
    if len(stored) != 1 or not np.allclose(stored[columns], traced, rtol=1e-2, equal_nan=True):
        raise InputError(f"this netsim does not make the call that {path} holds: run it again")


class _Tracer:
    def __init__(self, config: Configuration, serial: int, replication: int) -> None:
        self._config, self._serial, self._replication = config, serial, replication
        self.record: NDArray[Any] | None = None
        self.periods: list[dict[str, Any]] = []
        self._received: Counter[tuple[int, bool]] = Counter()
        self._wanted = 0.0
        self.some_serial = 0

    def keep(self, records: NDArray[Any]) -> None:
        self.some_serial = int(records["serial"].max(initial=self.some_serial))
        if len(found := records[records["serial"] == self._serial]):
            self.record = found

    def listen(self, call_table: CallTable, heard: Heard) -> None:
        active, reception, deployment = heard.active, heard.reception, self._config.deployment
        for owner in np.flatnonzero(
            call_table["serial"][active.row[heard.links.call]] == self._serial
        ):
            index = heard.links.call[owner]
            row, partner = active.row[index], active.partner[index]
            bursts = reception.speech_bursts(owner)
            errors = heard.errors[reception.frame_owner == owner]
            count, wanted, disturbance, _, _, aqpsk = reception.sums[owner]
            power = reception.itemised.by_link(bursts).power.sum(axis=0).reshape(-1, 3)
            cells = [*heard.links.cell[owner].tolist(), _BACKGROUND, _BACKGROUND]
            for cell, (below, same, above) in zip(cells, power.tolist(), strict=True):
                self._received[cell, False] += same
                self._received[cell, True] += ADJACENT_WEIGHT * (below + above)
            self._wanted += wanted
            mean_gain_db = deployment.propagation.mean_gains_db(
                call_table["place_m"][[row]], active.cell[[index], None]
            )[0, 0]
            partner_id = (
                call_table["serial"][active.row[partner]]
                * self._config.scenario.simulation.replication_count
            )
            with np.errstate(invalid="ignore", divide="ignore"):
                self.periods.append(
                    {
                        "time_s": round(heard.time_s, 2),
                        "cell": deployment.cells.names[active.cell[index]],
                        "gain_db": call_table["gain_db"][row],
                        "shadowing_db": call_table["gain_db"][row] - mean_gain_db,
                        "power_dbm": to_db(heard.calls.power_mw[index]),
                        "partner": str(partner_id + self._replication) if partner >= 0 else None,
                        "scpir_db": heard.calls.scpir_db[index],
                        "bursts": int(count),
                        "aqpsk_bursts": int(aqpsk),
                        "snr_db": to_db(wanted / count),
                        "ci_db": to_db(wanted / disturbance),
                        "frames": int(np.isfinite(errors).sum()),
                        "fer": np.nansum(errors) / np.isfinite(errors).sum(),
                    }
                )

    def interferers(self) -> list[dict[str, Any]]:
        """Adjacent carriers count 18 dB down."""
        total, names = sum(self._received.values()), self._config.deployment.cells.names
        return [
            {
                "cell": "all weaker cells" if cell == _BACKGROUND else names[cell],
                "carrier": "adjacent" if adjacent else "co-channel",
                "share": power / total,
                "ci_db": to_db(self._wanted / power),
            }
            for (cell, adjacent), power in self._received.most_common(_STRONGEST)
            if power
        ]
