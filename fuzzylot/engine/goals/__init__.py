"""OLD NAMES"""
