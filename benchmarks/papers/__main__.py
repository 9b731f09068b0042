"""The command line of the papers benchmark."""

from ..output import run_parts
from . import buchhorn, leigh, nair

run_parts(
    {
        "herbert": buchhorn.herbert,
        "simulated": buchhorn.simulated,
        "replication": buchhorn.replication,
        "regression": leigh.regression_methods,
        "features": leigh.feature_methods,
        "autoencoders": nair.autoencoders,
    }
)
