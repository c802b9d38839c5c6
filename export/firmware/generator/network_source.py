"""An int8 streaming network as C: its weights, and one function that calls fz_layers.h."""

from __future__ import annotations

from typing import Any

from export.firmware.generator import c_text
from export.firmware.generator.fixed_point import ADD_SHIFT
from export.firmware.generator.network_layers import Addition, Convolution
from export.firmware.generator.network_plan import Place, Plan, plan_network

_LONGEST_PITCH = 255
"""The most words that an LDRD instruction can step by."""

_INIT = """\
void(fz_network_init)(fz_network *network)
{
    (void)fz_network_init(network);
}"""


def network_sources(content: bytes) -> dict[str, str]:
    plan = plan_network(content)
    return {
        "fz_network_sizes.h": c_text.header("fz_network_sizes.h", [], _sizes(plan)),
        "fz_network.c": _implementation(plan),
    }


def _sizes(plan: Plan) -> list[str]:
    layers = [step.action for step in plan.steps if isinstance(step.action, Convolution)]
    # One kernel serves all layers with as many channels. Others are left to the portable code.
    pitches = {}
    for channels in sorted({layer.channels for layer in layers if layer.channels % 4 == 0}):
        alike = [layer for layer in layers if layer.channels == channels]
        pitch = max(layer.input_rows for layer in alike)
        if pitch <= _LONGEST_PITCH and all(layer.rows % 2 == 0 for layer in alike):
            pitches[channels] = pitch
    sizes = {
        "STATE_BYTES": sum(buffer.size for buffer, _ in plan.states),
        "WORK_BYTES": plan.work_bytes,
        "MAX_ROWS": max(layer.rows for layer in layers),
        "MAX_DEPTH": max(layer.taps * layer.channels for layer in layers),
        "MAX_INPUT_PAIRS": max((n // 2 * pitch for n, pitch in pitches.items()), default=1),
        "ADD_SHIFT": ADD_SHIFT,
    }
    kernels = "".join(f" X({channels}, {pitch})" for channels, pitch in pitches.items())
    return [
        "\n".join(c_text.define(f"FZ_NETWORK_{name}", size) for name, size in sizes.items()),
        "/* X(channels, most input rows) for each SIMD kernel. */\n"
        f"#define FZ_NETWORK_KERNELS(X){kernels}",
    ]


def _implementation(plan: Plan) -> str:
    definitions: list[str] = []
    calls = []
    for action, sources, target in plan.steps:
        name, reads = f"layer{len(definitions)}", ", ".join(map(_pointer, sources))
        if isinstance(action, int):
            calls.append(f"memcpy({_pointer(target)}, {reads}, {action});")
            continue
        if isinstance(action, Convolution):
            function, definition = "fz_convolve", _convolution(name, action)
        else:
            function, definition = "fz_add", _addition(name, action)
        definitions.append(definition)
        calls.append(f"{function}(&{name}, {reads}, {_pointer(target)}, &self->scratch);")
    fills = [
        f"memset(network->state + {buffer.offset}, {zero_point}, {buffer.size});"
        for buffer, zero_point in plan.states
    ]
    checks = ["network->run = size < sizeof *network ? NULL : run;"]
    checks += ["if (network->run == NULL) {", "    return false;", "}"]
    names = ["int8_t *const state = self->state, *const work = self->work;", ""]
    return c_text.source(
        [
            '#include "fz_network.h"',
            "#include <string.h>",
            *definitions,
            _function(
                "static void run(fz_network *self, const int8_t *input, int8_t *output)",
                [*names, *calls],
            ),
            _function(
                "bool fz_network_init_sized(fz_network *network, size_t size)",
                [*checks, *fills, "return true;"],
            ),
            _INIT,
        ]
    )


def _pointer(place: Place) -> str:
    offset = place.buffer.offset + place.start
    return f"{place.buffer.area} + {offset}" if offset else place.buffer.area


def _function(signature: str, lines: list[str]) -> str:
    return "\n".join([signature, "{", *(f"    {line}".rstrip() for line in lines), "}"])


def _braced(value: Any) -> str:
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_braced, value)) + "}"
    return value if isinstance(value, str) else c_text.number(value)


def _struct(declaration: str, fields: dict[str, Any]) -> str:
    return c_text.initialiser(declaration, (f".{k} = {_braced(v)}" for k, v in fields.items()))


def _convolution(name: str, layer: Convolution) -> str:
    fields: dict[str, Any] = {"weights": f"{name}_weights", "filters": f"{name}_filters"}
    for key in ("rows", "n_filters", "taps", "channels", "dilation", "output"):
        fields[key] = getattr(layer, key)
    filters = map(_braced, layer.filters)
    return "\n".join(
        [
            c_text.array(f"static const int8_t {name}_weights[]", layer.weights),
            c_text.initialiser(f"static const fz_filter {name}_filters[]", filters),
            _struct(f"static const fz_convolution {name}", fields),
        ]
    )


def _addition(name: str, layer: Addition) -> str:
    return _struct(f"static const fz_addition {name}", vars(layer))
