from ._messages import ConvergenceWarning as ConvergenceWarning
from ._messages import DataWarning as DataWarning
from ._messages import InputError as InputError
