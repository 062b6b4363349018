"""Networks as ONNX graphs."""

import os
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import onnx
import torch
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor

from atlas import SIDE
from networks import MAX_STRETCH, VARIANCE_FLOOR, Network
from store import Array

OPSET = 17
IR_VERSION = 8
# Without VNNI, x86 adds two products of an activation and a weight in 16 bits.
# Weights of 7 bits cannot overflow that, so all CPUs compute the same sums.
WEIGHT_LIMIT = 63
UNCLIPPED_SHARE = 0.99999
# The 8-bit kernels keep channels last, so the runtime drops the transpositions around them.
CHANNELS_FIRST, CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]


class Graph:
    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def constant(self, values: ArrayLike, dtype: type = np.float32) -> str:
        name = f"c{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def add(self, operator: str, *inputs: str, **attributes: float | list[int]) -> str:
        output = f"v{len(self._nodes)}"
        node = helper.make_node(operator, inputs, [output])
        node.attribute.extend(helper.make_attribute(key, value) for key, value in attributes.items())
        self._nodes.append(node)
        return output

    def model(self, name: str, columns: int) -> bytes:
        """Ends the graph at its last node."""
        self._nodes[-1].output[0] = "output"
        patches = helper.make_tensor_value_info("patches", TensorProto.FLOAT, ["N", 1, SIDE, SIDE])
        output = helper.make_tensor_value_info("output", TensorProto.FLOAT, ["N", columns])
        graph = helper.make_graph(self._nodes, name, [patches], [output], self._constants)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)
        onnx.checker.check_model(model, full_check=True)
        return bytes(model.SerializeToString())


def quantised(weight: Tensor) -> tuple[Array, Array]:
    """Returns integer weights, and the scale of each output channel."""
    values = weight.numpy()
    scales = np.abs(values).reshape(len(values), -1).max(1) / WEIGHT_LIMIT
    return np.round(values.T / scales).T, scales


def add_convolution(
    graph: Graph, x: str, weight: Tensor, bias: Tensor, stride: int, scales: tuple[float, float]
) -> str:
    """Takes and gives unsigned bytes, of the two scales. Rounding to them clips at zero, and so is the ReLU too."""
    (before, after), zero = scales, graph.constant(0, np.uint8)
    integers, steps = quantised(weight)
    source = (graph.add("Transpose", x, perm=CHANNELS_FIRST), graph.constant(before), zero)
    filters = (graph.constant(integers, np.int8), graph.constant(steps), graph.constant(0 * steps, np.int8))
    offsets = graph.constant(np.round(bias.numpy() / (steps * before)), np.int32)
    x = graph.add("QLinearConv", *source, *filters, graph.constant(after), zero, offsets, strides=[stride] * 2)
    return graph.add("Transpose", x, perm=CHANNELS_LAST)


@torch.no_grad()
def add_layers(graph: Graph, network: Network, calibration: Tensor) -> str:
    """Adds the network in 8 bits. Its first layer stays in float32, which is as fast with one input channel."""
    inputs = network.activations(calibration)[1:]
    scales = [np.quantile(x.numpy(), UNCLIPPED_SHARE) / 255 for x in inputs]
    first, *middle, _ = network.layers

    def reshaped(x: str, *shape: int) -> str:
        return graph.add("Reshape", x, graph.constant(shape, np.int64))

    gain = graph.constant(np.ones((1, SIDE, SIDE)))
    x = graph.add("LayerNormalization", "patches", gain, axis=1, epsilon=VARIANCE_FLOOR)
    x = graph.add("Conv", x, *(graph.constant(t.numpy()) for t in first.expanded()), strides=[first.stride] * 2)
    # Flattening holds the transposition beside the convolution, which then makes it for free.
    x = graph.add("Flatten", graph.add("Transpose", x, perm=CHANNELS_LAST))
    x = graph.add("QuantizeLinear", x, graph.constant(scales[0]), graph.constant(0, np.uint8))
    x = reshaped(x, 0, *inputs[0].shape[2:], inputs[0].shape[1])
    for layer, output, around in zip(middle, inputs[1:], pairwise(scales), strict=True):
        weight, bias = layer.expanded()
        if output.shape[2] > 1:
            x = add_convolution(graph, x, weight, bias, layer.stride, around)
        else:
            # The runtime goes image by image, so the batch becomes one image with a pixel for each patch.
            weight = weight.permute(0, 2, 3, 1).flatten(1)[:, :, None, None]
            x = add_convolution(graph, reshaped(x, 1, -1, 1, weight.shape[1]), weight, bias, 1, around)

    matrix, offset = network.head()
    integers, steps = quantised(matrix)
    x = reshaped(x, -1, matrix.shape[1])
    x = graph.add("Cast", graph.add("MatMulInteger", x, graph.constant(integers.T, np.int8)), to=TensorProto.FLOAT)
    return graph.add("Add", graph.add("Mul", x, graph.constant(steps * scales[-1])), graph.constant(offset.numpy()))


def shape_model(network: Network, calibration: Tensor) -> bytes:
    """Gives the shape in AffNet's form, which keeps the vertical vertical; see matrices.shears."""
    graph = Graph()
    raw = add_layers(graph, network, calibration)
    length = graph.add("ReduceSumSquare", raw, axes=[1])
    divisor = graph.add("Add", graph.add("Mul", length, graph.constant(MAX_STRETCH**-2)), graph.constant(1))
    shape = graph.add("Div", raw, graph.add("Sqrt", divisor))
    # With n = a² + b², the same ellipse is [1 + 2a + n, 0; 2b, 1 - n], up to scale.
    linear = graph.add("MatMul", shape, graph.constant([[2, 0, 0], [0, 2, 0]]))
    graph.add("Add", linear, graph.add("Mul", graph.add("Div", length, divisor), graph.constant([1, 0, -1])))
    return graph.model("tiepoint-shape", 3)


def descriptor_model(network: Network, calibration: Tensor) -> bytes:
    graph = Graph()
    add_layers(graph, network, calibration)
    return graph.model("tiepoint-descriptor", len(network.readout))


def runner(model: bytes) -> Callable[[Tensor], Tensor]:
    """Returns a function that runs the model under ONNX Runtime."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # It is read on import.
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options)
    return lambda patches: torch.from_numpy(session.run(None, {"patches": patches.numpy()})[0])
