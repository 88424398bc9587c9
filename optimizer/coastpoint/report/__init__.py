"""Results for people: terminal tables, figures and result folders."""
