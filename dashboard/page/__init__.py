"""The Panel page: its widgets, dialogs and tabs."""
