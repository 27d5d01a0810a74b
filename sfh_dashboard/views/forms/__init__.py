"""A control for every setting."""

from sfh_dashboard.views.forms.form import TableForm

__all__ = ["TableForm"]
