"""Whole controllers, built from the stages. Start with `autopilot`, which takes every command."""
