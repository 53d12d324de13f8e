"""The packages that only some calls need."""

import importlib
import sys
from typing import Any


def require(module: str, purpose: str) -> Any:
    """Imports a module, or says what to install for `purpose`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("sklearn", "scikit-learn")
        raise ImportError(f"{purpose} needs {package} ({error}): pip install {package}") from error


def is_pandas(value: object, *classes: str) -> bool:
    """Whether it is of one of those classes of pandas. Whoever has one has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(isinstance(value, getattr(pandas, name)) for name in classes)


def is_sparse(value: object) -> bool:
    """Whether it is a sparse matrix or array of SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))
