"""Reading the tables of `blocks.py` eight cells at a time, through Numba's private interfaces."""

import operator
from typing import Any

from numba import types
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from coastpoint.solvers.fast.lanes.vectors import VECTOR, lanes_type


def reader_of(kind: Any) -> Any:
    """The kernel function that gives block k of a table of this subclass of `Block`."""
    block_type = _BlockType(kind)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        elements = context.make_array(signature.args[0])(context, builder, values[0]).data
        place = builder.mul(values[1], values[1].type(kind.size))
        return builder.gep(builder.bitcast(elements, VECTOR.as_pointer()), [place])

    return intrinsic(lambda context, table, block: (block_type(table, types.intp), lower))


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"Block({kind.__name__})")

    def field_type(self, name: str) -> Any:
        return _list_type if self.kind.shapes[name] else lanes_type


class _FieldListType(types.Type):  # type: ignore[misc]
    pass


_list_type = _FieldListType("FieldList")
for _pointer in (_BlockType, _FieldListType):
    register_model(_pointer)(
        lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR.as_pointer())
    )


class _FieldTyping(AttributeTemplate):  # type: ignore[misc]
    key = _BlockType

    def generic_resolve(self, block: _BlockType, name: str) -> Any:
        return block.field_type(name) if name in block.kind.offsets else None


class _ItemTyping(AbstractTemplate):  # type: ignore[misc]
    def generic(self, operands: Any, keywords: Any) -> Any:
        if operands[0] != _list_type:
            return None
        if len(operands) == 2:
            return lanes_type(_list_type, types.intp)
        return types.void(_list_type, types.intp, lanes_type)


def _field(context: Any, builder: Any, kind: _BlockType, block: Any, name: str) -> Any:
    return builder.gep(block, [context.get_constant(types.intp, kind.kind.offsets[name])])


def _get_field(context: Any, builder: Any, kind: _BlockType, block: Any, name: str) -> Any:
    field = _field(context, builder, kind, block, name)
    return field if kind.field_type(name) == _list_type else builder.load(field, align=8)


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    value = context.cast(builder, values[1], signature.args[1], lanes_type)
    builder.store(value, _field(context, builder, signature.args[0], values[0], name), align=8)


def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=8)


def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], builder.gep(values[0], [values[1]]), align=8)
    return context.get_dummy_value()


infer_getattr(_FieldTyping)
infer_global(operator.getitem)(_ItemTyping)
infer_global(operator.setitem)(_ItemTyping)
lower_getattr_generic(_BlockType)(_get_field)
lower_setattr_generic(_BlockType)(_set_field)
lower_builtin(operator.getitem, _FieldListType, types.intp)(_get_item)
lower_builtin(operator.setitem, _FieldListType, types.intp, type(lanes_type))(_set_item)
