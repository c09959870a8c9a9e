"""Assemble an ONNX graph, one operator at a time."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

try:
    from onnx import TensorProto, helper, numpy_helper
except ImportError as error:
    raise ImportError(
        "Writing ONNX needs the package onnx. Install it with: pip install 'rfsrc[onnx]'",
        name="onnx",
    ) from error

DOUBLE, INTEGER = TensorProto.DOUBLE, TensorProto.INT64
BOOL, STRING = TensorProto.BOOL, TensorProto.STRING
_OPSET, _IR_VERSION = 19, 9  # the first in which Equal compares text


class Graph:
    """Tensors go by their names. Any other operand becomes a constant."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._scalars: dict[str, str] = {}
        taken = set(reserved)
        self._names = (name for k in itertools.count() if (name := f"_{k}") not in taken)

    def __call__(self, operator: str, *operands: Any, name: str = "", **attributes: Any) -> str:
        name = name or next(self._names)
        inputs = [self.tensor(each) for each in operands]
        self._nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def tensor(self, operand: Any) -> str:
        if isinstance(operand, str):
            return operand
        array, name = np.asarray(operand), next(self._names)
        if array.size == 1:
            known = self._scalars.setdefault(repr(array.tolist()), name)
            if known != name:
                return known
        array = array.astype(np.int64) if array.dtype.kind in "iu" else array
        self._constants.append(numpy_helper.from_array(array, name))
        return name

    def cast(self, operand: str, to: int = DOUBLE) -> str:
        return self("Cast", operand, to=to)

    def loop(
        self, count: int, states: dict[str, int], body: Callable[..., Sequence[str]]
    ) -> list[str]:
        """`body` takes the round's number and the states, which map their tensors to types."""
        outer, self._nodes = self._nodes, []
        number, going, *before = (next(self._names) for _ in range(2 + len(states)))
        after = [self("Identity", each) for each in (going, *body(number, *before))]
        kinds: list[tuple[int, list[int] | None]] = [(INTEGER, []), (BOOL, [])]
        kinds += [(kind, None) for kind in states.values()]
        inputs, outputs = (
            [typed(name, *kind) for name, kind in zip(names, own, strict=True)]
            for names, own in (([number, going, *before], kinds), (after, kinds[1:]))
        )
        inner = helper.make_graph(self._nodes, next(self._names), inputs, outputs)
        self._nodes, results = outer, [next(self._names) for _ in states]
        operands = [self.tensor(count), self.tensor(True), *states]
        self._nodes.append(helper.make_node("Loop", operands, results, body=inner))
        return results

    def serialised(self, inputs: list[Any], outputs: list[Any], metadata: dict[str, str]) -> bytes:
        if sum(len(each.raw_data) for each in self._constants) > 2e9:
            raise ValueError(
                "An ONNX file holds at most 2 GB, and this model needs more. Export fewer times, "
                "or grow fewer trees or larger leaves."
            )
        model = helper.make_model(
            helper.make_graph(self._nodes, "rfsrc", inputs, outputs, self._constants),
            opset_imports=[helper.make_opsetid("", _OPSET)],
            ir_version=_IR_VERSION,
            producer_name="rfsrc",
        )
        helper.set_model_props(model, metadata)
        return bytes(model.SerializeToString())


def typed(name: str, kind: int, shape: Sequence[int | str] | None) -> Any:
    return helper.make_tensor_value_info(name, kind, shape)
