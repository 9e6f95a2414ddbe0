"""Model selection among functional forms and among measures of distance."""
