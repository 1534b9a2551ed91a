"""Macro scenarios, satellite models and solvency: tables in, tables out."""
