"""The tables and settings of the SQL marts, which `dbt_project/` builds."""
