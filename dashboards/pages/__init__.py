"""The Panel side of the dashboards: the store, and widgets and cards for any view."""
