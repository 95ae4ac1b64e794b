"""The `mobb` command."""

import gc
import logging
import sys
from typing import Any

import click

from mobb import __version__
from mobb.cli import checking, follow_ups, fronts, models, solving
from mobb.cli.common import BAD_INPUT, INTERRUPTED, log
from mobb.core.errors import ModelError, PluginError, SolutionError

OUT_OF_MEMORY = (
    "out of memory. A smaller model, a --gap or a --time-limit needs less; a checkpoint stays usable"
)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        handler, level = logging.StreamHandler(sys.stderr), log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ModelError, PluginError, SolutionError, OSError, ImportError) as error:
            click.echo(f"mobb: error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except MemoryError:
            click.echo(f"mobb: error: {OUT_OF_MEMORY}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        finally:
            log.removeHandler(handler)
            log.setLevel(level)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="mobb")
def main() -> None:
    """Pareto fronts of integer programs with two or more objectives.

    Models are LP, MPS, MathOptFormat, OPB, MCNF, .fgt or .dat files, compressed or not.
    Progress goes to stderr, results to stdout or -o. Exit codes: 0 for any answer,
    1 for a failed check, 2 for bad input, 130 after Ctrl-C.
    """


def run() -> None:
    """The entry point. Collecting garbage among numba's many objects would add a tenth of a second."""
    gc.freeze()
    try:
        main(prog_name="mobb")
    finally:
        gc.freeze()


for _command in (
    solving.solve,
    solving.approximate,
    solving.bound,
    follow_ups.alternatives,
    follow_ups.variable_ranges,
    checking.check,
    fronts.compare,
    fronts.plot,
    fronts.experiment,
    models.convert,
    models.generate,
):
    main.add_command(_command)
