"""The one parser of kernel logs. `_explain` is its way in."""
