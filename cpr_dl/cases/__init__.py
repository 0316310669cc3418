"""One case's findings and corrections; a cohort's plan, ledger and tables."""
