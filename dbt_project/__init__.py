"""SQL marts over the lake. A package only so that the wheel carries the dbt project."""
