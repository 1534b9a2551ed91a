"""The study file's sections on missing data, uncertainty and what to do."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from contagion.study._section import Count, File, Fraction, Section, Text, Texts

Money = Annotated[float, Field(ge=0)]


class ReconstructSection(Section):
    method: Literal["max-entropy", "min-density", "fitness"]
    density: Fraction | None = None
    forbidden: File | None = None
    prior: File | None = None
    imbalance: Literal["external", "scale"] = "external"


class RecoverySection(Section):
    mean: Fraction
    sd: float
    common: bool = False


class EnsembleSection(Section):
    name: Text
    draws: Count = 1000
    stress: Text | None = None
    macro: bool = False
    sweep: bool = False
    networks: ReconstructSection | None = None
    recovery: RecoverySection | None = None

    @model_validator(mode="after")
    def _has_one_shock(self) -> Self:
        if (self.stress and self.macro) or not (self.stress or self.macro or self.sweep):
            raise ValueError("give the name of a stress, or macro = true, or sweep = true")
        return self


class ExplainSection(Section):
    stress: Text
    bank: Text | None = None
    top: Count = 10


class ReverseSection(Section):
    stress: Text | None = None
    target: Fraction | None = None
    defaults: Count | None = None
    frontier: bool = False
    sets: bool = False
    macro: bool = False
    hurdle: Fraction | None = None


class RescueSection(Section):
    stress: Text
    budget: Money | None = None
    target: Money | None = None
    budgets: list[Money] = []


class WhatIfSection(Section):
    name: Text
    cap: Money | None = None
    surcharge: Fraction | None = None
    merge: Texts | None = None
    ring_fence: Texts | None = None

    @model_validator(mode="after")
    def _has_a_change(self) -> Self:
        if self.model_fields_set == {"name"}:
            raise ValueError("it changes nothing. Give cap, surcharge, merge or ring_fence")
        return self


class QuestionsStudy(Section):
    reconstruct: ReconstructSection | None = None
    ensemble: list[EnsembleSection] = []
    explain: ExplainSection | None = None
    reverse: ReverseSection | None = None
    rescue: RescueSection | None = None
    what_if: list[WhatIfSection] = []
