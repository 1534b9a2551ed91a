"""From a study file to results, and from results to an output folder."""

from contagion.study._inputs import read_inputs
from contagion.study._run import StudyResult, run_study
from contagion.study._sample import copy_sample, sample_study

__all__ = ["StudyResult", "copy_sample", "read_inputs", "run_study", "sample_study"]
