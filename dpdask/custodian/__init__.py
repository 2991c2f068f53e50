"""What the custodian alone may see: exact values, and the ledger. None of it is for release."""
