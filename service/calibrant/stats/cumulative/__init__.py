"""Tests by cumulative differences. Each builds `Steps`; `report` turns steps into a result."""
