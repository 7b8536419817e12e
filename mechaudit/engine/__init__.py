"""The auditor. It knows no mechanism and no property; `audit.run.audit` is the way in."""
