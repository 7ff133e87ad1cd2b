"""Fill in a user's templates: the layout of a table, or a document that quotes the results."""

import traceback
from collections.abc import Mapping
from pathlib import Path

import jinja2
from jinja2.loaders import split_template_path

from sfgof.errors import InputError
from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.study.reader import read_text
from sfgof.pipeline.tables.latex import latex_environment
from sfgof.utils.digests import file_digest


def render_user_template(
    template: Source, values: Mapping[str, object]
) -> tuple[str, dict[str, str]]:
    """Render a user's template. Return the text, and the digests of the templates it loaded."""
    loader = _RecordingLoader(Path(template.name).parent)
    compiled = compile_user_template(template, loader)
    compiled.environment.globals.update(values)  # so that imported macros have them too
    try:
        return compiled.render(values), loader.digests
    except Exception as error:
        names = {compiled.filename: template.name} | {path: path for path in loader.digests}
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in names]
        location = (
            f"{names[frames[-1].filename]}, line {frames[-1].lineno}" if frames else template.name
        )
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{location}: {kind}{error}") from error


class _RecordingLoader(jinja2.BaseLoader):
    """This loader records the digest of each template that it looks for, even an absent one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.digests: dict[str, str] = {}

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        path = self.folder.joinpath(*split_template_path(template))
        self.digests[str(path)] = file_digest(path)
        if not path.is_file():
            raise jinja2.TemplateNotFound(template, f"there is no template {path}")
        return read_text(path, "template"), str(path), None


def compile_user_template(
    template: Source, loader: jinja2.BaseLoader | None = None
) -> jinja2.Template:
    """Compile a user's template, or raise InputError if its syntax is wrong."""
    try:
        return latex_environment(loader).from_string(template.text)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{template.name}, line {error.lineno}: {error.message}") from None
