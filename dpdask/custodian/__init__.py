"""The custodian's exact view of the data. Nothing here is private, or ever part of a release."""
