"""An int8 streaming network as C: its weights, and one function that calls fz_layers.h."""

from __future__ import annotations

from typing import Any

from export.firmware.generator import c_text
from export.firmware.generator.fixed_point import ADD_SHIFT
from export.firmware.generator.network_layers import Addition, Convolution, Kernel
from export.firmware.generator.network_memory import Place
from export.firmware.generator.network_plan import Plan, plan_network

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


def _convolutions(plan: Plan) -> list[Convolution]:
    return [step.action for step in plan.steps if isinstance(step.action, Convolution)]


def _kernels(plan: Plan) -> list[Kernel]:
    return sorted({layer.kernel for layer in _convolutions(plan) if layer.kernel})


def _sizes(plan: Plan) -> list[str]:
    layers = _convolutions(plan)
    columns = [
        (4 if kernel.method == "WINOGRAD" else layer.taps) * layer.channels
        for layer in layers
        if (kernel := layer.kernel)
    ]
    sizes = {
        "STATE_BYTES": sum(buffer.size for buffer, _ in plan.states),
        "WORK_BYTES": plan.work_bytes,
        "MAX_DEPTH": max(layer.taps * layer.channels for layer in layers),
        "MAX_COLUMN": max(columns, default=2),
        "ADD_SHIFT": ADD_SHIFT,
    }
    kernels = "".join(f" {method}({channels})" for method, channels in _kernels(plan))
    return [
        "\n".join(c_text.define(f"FZ_NETWORK_{name}", size) for name, size in sizes.items()),
        "/* The SIMD kernels, each with its channels. */\n"
        f"#define FZ_NETWORK_KERNELS(DIRECT, WINOGRAD){kernels}",
    ]


def _implementation(plan: Plan) -> str:
    kernels, definitions, calls = [None, *_kernels(plan)], [], []
    layers: dict[int, str] = {}
    for action, sources, target in plan.steps:
        reads = ", ".join(map(_pointer, sources))
        if isinstance(action, int):
            calls.append(f"fz_copy({reads}, {action}, {_pointer(target)});")
            continue
        if id(action) not in layers:
            name = layers[id(action)] = f"layer{len(layers)}"
            definitions.append(
                _convolution(name, action, kernels.index(action.kernel))
                if isinstance(action, Convolution)
                else _addition(name, action)
            )
        function = "fz_convolve" if isinstance(action, Convolution) else "fz_add"
        arguments = f"&{layers[id(action)]}, {reads}, {_pointer(target)}, &self->scratch"
        calls.append(f"{function}({arguments});")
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


def _convolution(name: str, layer: Convolution, kernel: int) -> str:
    fields: dict[str, Any] = {"weights": f"{name}_weights", "filters": f"{name}_filters"}
    for key in ("rows", "n_filters", "taps", "channels", "dilation", "folds", "output"):
        fields[key] = getattr(layer, key)
    fields["kernel"] = kernel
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
