"""The JSON Schema of a study file."""

from collections.abc import Callable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from contagion._toml import descriptions
from contagion.study._schema import Study

Schema = dict[str, Any]


class _Toml(GenerateJsonSchema):
    """TOML has no null: a key is left out instead."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        made = super().default_schema(schema)
        if made.get("default") is None or "$ref" in made:
            made.pop("default", None)
        return made

    def model_schema(self, schema: Any) -> Schema:
        made = super().model_schema(schema)
        for key, text in descriptions(schema["cls"]).items():
            made["properties"][key]["description"] = text
        return made

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class _WithShortForms(_Toml):
    """A study's validators take short forms that its types do not show.

    Each validator is asked which it takes, so that no second list of them can go out of date.
    """

    def function_before_schema(self, schema: Any) -> Schema:
        made, convert = super().function_before_schema(schema), schema["function"]["function"]
        if made.get("type") == "string" and _tried(convert, 2017) == "2017":
            return {**made, "type": ["string", "number"]}
        if made.get("type") == "array" and _tried(convert, 1) == [1]:
            return {"anyOf": [made, made["items"]]}
        return made

    def model_schema(self, schema: Any) -> Schema:
        made = super().model_schema(schema)
        if _tried(schema["cls"].model_validate, "banks.csv") is not None:
            made["type"] = ["string", "object"]
        return made

    def tagged_union_schema(self, schema: Any) -> Schema:
        # The study's own code chooses the member, so a value may fit more than one.
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def _tried(convert: Callable[[Any], Any], value: Any) -> Any:
    try:
        return convert(value)
    except ValueError:
        return None


def for_the_manual() -> Schema:
    schema = Study.model_json_schema(schema_generator=_Toml)
    # Pydantic lists inherited keys first, but a study starts with its own: title, returns and so
    # on.
    keys = schema["properties"]
    schema["properties"] = {key: keys[key] for key in Study.__annotations__ if key in keys} | keys
    return schema


def for_editors() -> Schema:
    """In draft 7, since editors of TOML do not all read the later ones."""
    schema = Study.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_WithShortForms
    )
    schema["definitions"] = schema.pop("$defs")
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema}
