"""Histories of sales and of orders: their layouts, their lines, and their totals by period."""
