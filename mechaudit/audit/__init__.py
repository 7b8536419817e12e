"""The auditor. It sees a mechanism only as a function to run; `audit.run.audit` is the way in."""
