"""Computes a run part by part."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from gmdb.runs.registry import Context, Input, Parts
from gmdb.runs.results import plain


def grouped(parts: Parts, inputs: list[Input]) -> list[list[Input]]:
    groups = defaultdict(list)
    for item in inputs:
        if not item.left_out and (key := parts.key(item)) is not None:
            groups[key].append(item)
    return list(groups.values())


def compute_parts(parts: Parts, context: Context, inputs: list[Input]) -> list[Any]:
    groups, outcomes = grouped(parts, inputs), []
    for number, group in enumerate(groups):

        def report(fraction: float, message: str, done: int = number) -> None:
            context.report((done + fraction) / len(groups), message)

        outcomes.append(plain(parts.compute(replace(context, report=report), group)))
    return outcomes
