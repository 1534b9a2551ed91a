"""From totals to networks."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from contagion._messages import InputError, require_fraction, setting, suggest
from contagion._types import Floats
from contagion.network import Inner, Network, node_table
from contagion.network._rows import Columns
from contagion.reconstruction._fitness import fitness, probabilities
from contagion.reconstruction._fitting import error, finished, scaled
from contagion.reconstruction._lognormal import Lognormal, earlier_claims
from contagion.reconstruction._min_density import min_density
from contagion.reconstruction._problem import REST, pose
from contagion.reconstruction._subtotals import Subtotals, warn_if_amounts

Method = Literal["max-entropy", "min-density", "fitness", "lognormal"]
METHODS: tuple[Method, ...] = get_args(Method)
Seed = int | np.random.Generator
_KEPT = ("period", "_formerly", "_aliases", "_members")
# What the estimated links are tagged with, where the known ones have tags.
_TAGS = {"layer": "estimated", "related": False, "short_term": True}


class Reconstruction:
    """The networks that fit each bank's total interbank assets and liabilities.

    Draw one with `sample`, or give this object to `stress_ensemble` or `sweep_ensemble`. No bank
    lends to itself, and a bank with no totals stays as a node with no links.

    With a the lender's assets, l the borrower's liabilities and q the prior weight (by default 1):

        max-entropy:  claim = r[lender] x q a l x c[borrower]
        fitness:      chance of a link = z q a l / (1 + z q a l)
        lognormal:    as fitness, with each claim's weight multiplied by exp(sigma Z)

    The factors r and c make the claims add up to the totals, and z gives the density. Z is standard
    normal, and sigma is drawn for each network: from 0.5 to 2, or from 0.2 to 0.8 around `earlier`.

    Args:
        banks: A table of `bank`, `interbank_assets`, `interbank_liabilities` and any other
            attributes. Or a `Network` with those attributes, whose links are then the known ones.
        method: "max-entropy" spreads the totals as evenly as it can, which tends to understate
            contagion. "min-density" uses as few links as it can. "fitness" draws links at random.
            "lognormal" draws their amounts too, and is the one to use for a band.
        density: The share to expect of the n (n - 1) possible links among n banks. "fitness" needs
            it. Without it, "lognormal" draws a density for each network.
        known: A table of `lender`, `borrower` and `amount`. These links are kept exactly, and only
            the rest of the totals is estimated. Claims on and debts to external nodes are kept too,
            and are no part of the totals.
        forbidden: A table of `lender` and `borrower`: the pairs that have no link.
        prior: A table of `lender`, `borrower` and `weight`. An attribute may take the place of
            `borrower`, as for each bank's claims by country. What a listed lender does not name has
            the weight of its row "*", or no weight.
        imbalance: What to do if total assets and total liabilities differ: put the gap on one
            "external" node, or "scale" the liabilities.
        period: The period of the totals, such as "2017Q4".
        earlier: For "lognormal": the network of an earlier period, around whose claims to draw.
        subtotals: A table of `lender`, an attribute such as `country`, and `amount`: the lender's
            claims on the banks of that group, known links included. Each is kept exactly, and the
            rest of its total goes to the groups that it does not name.
        spread_by: For banks with subtotals but no interbank totals: a column such as
            "total_assets". The totals are those that follow if each subtotal is shared in
            proportion to it. Claims on a group with no other bank are left out, with a warning.

    Examples:
        Only A lends, so one network fits.

        >>> import pandas as pd
        >>> import contagion as cg
        >>> totals = {"interbank_assets": [6, 0, 0], "interbank_liabilities": [0, 2, 4]}
        >>> banks = pd.DataFrame({"bank": list("ABC"), **totals})
        >>> cg.Reconstruction(banks).sample().exposures["amount"].round(3).tolist()
        [2.0, 4.0]

    References:
        Anand, Craig and von Peter (2015); Cimini et al. (2015).
    """

    def __init__(
        self,
        banks: pd.DataFrame | Network,
        *,
        method: Method = "max-entropy",
        density: float | None = None,
        known: pd.DataFrame | None = None,
        forbidden: pd.DataFrame | None = None,
        prior: pd.DataFrame | None = None,
        imbalance: Literal["external", "scale"] = "external",
        period: str | pd.Period | None = None,
        earlier: Network | None = None,
        subtotals: pd.DataFrame | None = None,
        spread_by: str | None = None,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}")
        if method != "lognormal" and (density is None) == (method == "fitness"):
            raise InputError(
                "The method fitness needs a density, as 0.1. The method lognormal may have one, "
                "and no other takes one."
            )
        if earlier is not None and method != "lognormal":
            raise InputError(
                f"An earlier network is of use only to {setting('method', 'lognormal')}."
            )
        if spread_by is not None and subtotals is None:
            raise InputError(
                f"{setting('spread_by')} shares out {setting('subtotals')}. Give them."
            )
        if isinstance(banks, Network):
            if known is not None or period is not None:
                raise InputError("A Network brings its own known links and period. Give no others.")
            self._known = banks
        else:
            links = (
                pd.DataFrame(columns=["lender", "borrower", "amount"]) if known is None else known
            )
            self._known = Network.from_frames(links, banks, period=period or _period_of(banks))
        if REST in Inner(self._known).nodes.index:
            raise InputError(f"The name {REST!r} is kept for the gap in the totals. Use another.")
        self._method = method
        reported = None if subtotals is None else Subtotals.read(subtotals, self._known)
        if reported is not None and spread_by is not None:
            reported, self._known = reported.with_totals(self._known, spread_by)
        problem = pose(self._known, forbidden, prior, imbalance)
        if reported is not None and problem.prior.size:
            problem = reported.split(problem, self._known)
        elif prior is not None:
            warn_if_amounts(prior, self._known)
        self._problem = problem
        size = Inner(self._known).bank_count
        needs_rest = size in problem.lenders or size in problem.borrowers
        self._nodes = node_table(
            [*Inner(self._known).nodes.index, *[REST] * needs_rest],
            self._known.banks,
            self._known.counterparties,
        )
        self._even = self._chances = np.zeros(problem.prior.shape)
        if problem.prior.size and method == "max-entropy":
            self._even = self._fitted(problem.prior * np.outer(problem.assets, problem.liabilities))
        elif problem.prior.size:
            # This refuses impossible totals now, rather than in the middle of an ensemble.
            min_density(problem, np.random.default_rng(0))
        if density is not None and problem.prior.size:
            require_fraction("density", density)
            pairs = size * (size - 1)
            links_left = density * pairs - Inner(self._known).matrix[:size, :size].nnz
            self._chances = probabilities(problem, pairs if density == 1 else links_left, pairs)
        self._lognormal = None
        if method == "lognormal" and problem.prior.size:
            claims = None if earlier is None else earlier_claims(earlier, self._known, problem)
            self._lognormal = Lognormal.of(
                problem, None if density is None else self._chances, claims
            )

    def sample(self, seed: Seed = 0) -> Network:
        """Draw one network that fits the totals.

        Args:
            seed: The seed of the random numbers. The same number gives the same network.
                "max-entropy" does not use it.

        Returns:
            The network, marked as estimated.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> totals = {"interbank_assets": [6, 0, 0], "interbank_liabilities": [0, 2, 4]}
            >>> banks = pd.DataFrame({"bank": list("ABC"), **totals})
            >>> cg.Reconstruction(banks, method="min-density").sample(seed=1).exposures
              lender borrower  amount
            0      A        B     2.0
            1      A        C     4.0
        """
        problem, rng, matrix = self._problem, np.random.default_rng(seed), self._even
        if self._lognormal is not None:
            matrix = self._lognormal.draw(rng)
        elif problem.prior.size and self._method == "fitness":
            matrix = fitness(problem, self._chances, rng)
        elif problem.prior.size and self._method == "min-density":
            matrix = min_density(problem, rng)
            if error(matrix, problem.assets, problem.liabilities) > 1e-10:
                matrix = self._fitted(matrix)
        places, (row, column) = self._places, np.nonzero(matrix)
        ends = {
            "lender": places[problem.lenders[row]],
            "borrower": places[problem.borrowers[column]],
        }
        rows: Columns = {**ends, "amount": matrix[row, column]}
        if len(Inner(self._known).links):
            known = self._known_links
            count = len(known["amount"]) - 1
            # Each known link keeps its own tags, and every new one takes those of the last row.
            blank = np.minimum(np.arange(count + len(row)), count)
            rows = {
                name: np.append(cells[:count], rows[name]) if name in rows else cells.take(blank)
                for name, cells in known.items()
            }
        kept = {name: getattr(self._known, name) for name in _KEPT}
        return Network._build(self._nodes, rows, estimated=self._method, **kept)[0]

    def __repr__(self) -> str:
        return f"<Reconstruction: {self._method}, {Inner(self._known).bank_count:,} banks>"

    @cached_property
    def _places(self) -> Any:
        return self._nodes.index.get_indexer(self._problem.names)

    @cached_property
    def _known_links(self) -> dict[str, Any]:
        """Their columns, with one more row that has the tags of an estimated link."""
        known = Inner(Inner(self._known).on_nodes(self._nodes)).links
        blank = {"lender": 0, "borrower": 0, "amount": 0.0} | _TAGS
        more = pd.DataFrame([{name: one for name, one in blank.items() if name in known}])
        return {name: cells.values for name, cells in pd.concat([known, more]).items()}

    def _fitted(self, weights: Floats) -> Floats:
        problem = self._problem
        matrix, _ = scaled(
            weights / weights.max(initial=1e-300), problem.assets, problem.liabilities
        )
        fitted = finished(matrix, problem.assets, problem.liabilities, 1)
        if fitted is None:
            # If the totals are impossible, this says for which banks.
            min_density(problem, np.random.default_rng(0))
            fitted = finished(matrix, problem.assets, problem.liabilities, 200)
        if fitted is None:
            raise InputError(
                "The totals leave too little room to be fitted to twelve digits. Loosen the "
                "forbidden links or the prior, or use min-density."
            )
        return fitted


def reconstruct(
    banks: pd.DataFrame | Network,
    *,
    method: Method = "max-entropy",
    seed: Seed = 0,
    density: float | None = None,
    known: pd.DataFrame | None = None,
    forbidden: pd.DataFrame | None = None,
    prior: pd.DataFrame | None = None,
    imbalance: Literal["external", "scale"] = "external",
    period: str | pd.Period | None = None,
    earlier: Network | None = None,
    subtotals: pd.DataFrame | None = None,
    spread_by: str | None = None,
) -> Network:
    """Estimate one network from each bank's total interbank assets and liabilities.

    Many networks fit the same totals, so one estimate looks more exact than it is. For the range,
    run an ensemble on a `Reconstruction`, which also gives the formulas.

    Args:
        banks: A table of `bank`, `interbank_assets`, `interbank_liabilities` and any other
            attributes. Or a `Network` with those attributes, whose links are then the known ones.
        method: "max-entropy" spreads the totals as evenly as it can, which tends to understate
            contagion. "min-density" uses as few links as it can. "fitness" draws links at random.
            "lognormal" draws their amounts too, and is the one to use for a band.
        seed: The seed of the random numbers. The same number gives the same network. "max-entropy"
            does not use it.
        density: The share to expect of the n (n - 1) possible links among n banks. "fitness" needs
            it. Without it, "lognormal" draws a density for each network.
        known: A table of `lender`, `borrower` and `amount`. These links are kept exactly, and only
            the rest of the totals is estimated. Claims on and debts to external nodes are kept too,
            and are no part of the totals.
        forbidden: A table of `lender` and `borrower`: the pairs that have no link.
        prior: A table of `lender`, `borrower` and `weight`. An attribute may take the place of
            `borrower`, as for each bank's claims by country. What a listed lender does not name has
            the weight of its row "*", or no weight.
        imbalance: What to do if total assets and total liabilities differ: put the gap on one
            "external" node, or "scale" the liabilities.
        period: The period of the totals, such as "2017Q4".
        earlier: For "lognormal": the network of an earlier period, around whose claims to draw.
        subtotals: A table of `lender`, an attribute such as `country`, and `amount`: the lender's
            claims on the banks of that group, known links included. Each is kept exactly, and the
            rest of its total goes to the groups that it does not name.
        spread_by: For banks with subtotals but no interbank totals: a column such as
            "total_assets". The totals are those that follow if each subtotal is shared in
            proportion to it. Claims on a group with no other bank are left out, with a warning.

    Returns:
        The network, marked as estimated.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> totals = {"interbank_assets": [6, 0, 0], "interbank_liabilities": [0, 2, 4]}
        >>> banks = pd.DataFrame({"bank": list("ABC"), **totals})
        >>> cg.reconstruct(banks).exposures
          lender borrower  amount
        0      A        B     2.0
        1      A        C     4.0

    References:
        Anand, Craig and von Peter (2015); Cimini et al. (2015).
    """
    return Reconstruction(
        banks, method=method, density=density, known=known, forbidden=forbidden, prior=prior,
        imbalance=imbalance, period=period, earlier=earlier, subtotals=subtotals,
        spread_by=spread_by,
    ).sample(seed)  # fmt: skip


def _period_of(banks: pd.DataFrame) -> pd.Period | None:
    return banks["period"].iloc[0] if "period" in banks and len(banks) else None
