"""SFERA (UIC IRS 90940): journey and segment profiles in, driving advice out."""
