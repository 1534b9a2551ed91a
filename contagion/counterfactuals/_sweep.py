"""Each bank in turn."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from contagion._messages import InputError, counted, listed, require_count
from contagion.counterfactuals._results import Result, groups
from contagion.counterfactuals._runs import MOST_PAIRS, Runs
from contagion.counterfactuals._setting import Setting
from contagion.counterfactuals._wording import DUST, leaders
from contagion.network import Inner, Network
from contagion.propagation import Channel, Engine, ModelLike
from contagion.shocks import Failure, ShockLike, as_shock
from macro._framing import frame_of


def sweep(
    network: Network,
    shock: ShockLike | None = None,
    *,
    model: ModelLike = "debtrank",
    channels: Sequence[Channel] = (),
    rounds: int | None = None,
    engine: Engine = "auto",
    external: bool = False,
) -> SweepResult:
    """Shock each bank alone, in turn, to see which banks matter most and which suffer most.

    For each bank:

        impact  = the system loss when it alone is shocked
        induced = impact - its share of all capital x its own first-round distress

    Args:
        network: The banks and their claims in one period.
        shock: Each bank takes its own part of this shock. By default, each bank fails.
        model: A `Model` with its settings, or the name of a built-in one, such as "debtrank".
        channels: Other ways in which losses spread in the same rounds: `Funding`, `FireSales`.
        rounds: Stop after this many rounds; round 1 is the shock. By default, go on until the
            losses settle.
        engine: "numpy" or "numba" forces plain or compiled code; the results agree. By default the
            length of the job decides. Only built-in models and channels can run compiled.
        external: Let each external node, such as a country, fail in turn too. The banks'
            vulnerability is then over all these runs.

    Returns:
        A `SweepResult`, with a row for each bank.

    Examples:
        B's failure costs A 40, which is a fifth of all capital. Nobody has lent to A.

        >>> import contagion as cg
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> network = cg.Network.from_frames(claims, banks)
        >>> cg.sweep(network).banks["induced"].round(6).to_dict()
        {'A': 0.0, 'B': 0.2}

    References:
        Battiston et al. (2012).
    """
    setting = Setting(network, model, channels, rounds)
    system = setting.system
    shock = None if shock is None else as_shock(shock)
    first = setting.first_round(
        Failure(Inner(network).bank_names) if shock is None else shock, together=False
    )
    if external and shock is not None:
        raise InputError("An external node can only fail, so a sweep of them takes no shock.")
    if external and not len(network.counterparties):
        raise InputError("There are no external nodes to sweep: all are in the banks table.")
    runs = Runs.of(setting, first, engine, external=external)
    result = SweepResult(
        network=network,
        shock=shock,
        model=system.model,
        channels=system.given_channels,
        banks=frame_of(runs.columns(), runs.names),
        converged=setting.report(runs.summary.converged),
        notes=first.notes,
    )
    vars(result).update(_runs=runs, _rounds=rounds)
    return result


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SweepResult(Result):
    """The outcome of `sweep`.

    Attributes:
        banks: By bank: `first_round`, its own distress from the shock; `impact`, the system loss
            when it alone is shocked; `induced`, that less its own first round (its DebtRank);
            `vulnerability`, its mean distress over all the runs; and `defaults`, the number of
            other banks that default. With `external`, the external nodes follow the banks.
        converged: False if losses were still spreading when the run stopped.
        notes: What a reader should know of the method.
        network: The network that was shocked.
        shock: The shock, or None if each bank in turn was told to fail.
        model: The model, with its settings.
        channels: The channels that ran beside the model.
    """

    @cached_property
    def _runs(self) -> Runs:
        """`sweep` fills this in. A result that was pickled or copied is run again."""
        if not self.converged and "_rounds" not in vars(self):
            raise InputError("This copy does not know where its runs stopped. Run the sweep again.")
        settings: Any = {"model": self.model, "channels": self.channels}
        settings["rounds"] = vars(self).get("_rounds")
        return sweep(self.network, self.shock, external=self._has_external, **settings)._runs

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_runs"}

    @property
    def _has_external(self) -> bool:
        return len(self.banks) > Inner(self.network).bank_count

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The contagion and vulnerability indices, after Covi, Gorpe and Kok (2019).

        With L[j, i] bank j's loss in money, not capped, in the run for i, and k its capital:

            contagion_index[i]     = others' L[j, i] / others' capital
            vulnerability_index[i] = mean over the others' runs of L[i, j] / k[i]
            default_frequency[i]   = the share of the others' runs in which i defaults
            amplification[i]       = others' losses after round 2 / their losses in round 2
            sacrifice_ratio[i]     = others' losses / i's default threshold in money, or else k[i]

        Further columns split the first two by channel, as `contagion_interbank` and
        `vulnerability_funding`. A ratio with nothing to divide by is NaN.
        """
        return self._runs.indices()

    def matrix(
        self, *, triggers: Iterable[str] | None = None, top: int = MOST_PAIRS
    ) -> pd.DataFrame:
        """Who hurts whom: each other bank's loss in each run.

        The runs are made again, a few at a time, so the whole matrix is never held.

        Args:
            triggers: Only the runs for these banks or external nodes. By default, all.
            top: Keep at most this many of the largest losses. A warning says what is left out.

        Returns:
            A table of `trigger, bank, loss, distress`, with a row for each pair that has a loss.
        """
        require_count("top", top)
        return self._runs.matrix(triggers, top)

    def by(self, attribute: str) -> pd.DataFrame:
        """Average the result over groups of banks.

        Args:
            attribute: A column of the banks table, such as "ownership".

        Returns:
            A row for each value of the column, with the number of `banks` and the mean of each
            column of the result.
        """
        labels = groups(self.network, attribute, external=self._has_external)
        grouped = self.banks.groupby(labels)
        return pd.concat([grouped.size().rename("banks"), grouped.mean()], axis=1)

    def _headline(self) -> str:
        top = leaders(self.banks["induced"])
        who = f"{top[0]} induces" if len(top) == 1 else f"{listed(top)} tie for"
        swept = counted(len(self.banks), "node" if self._has_external else "bank")
        if self.banks["induced"].max() <= DUST:
            return f"{swept}, each in turn. None induces a loss."
        return (
            f"{swept}, each in turn. {who} the largest loss, "
            f"{self.banks['induced'].max():.6f} of system capital."
        )
