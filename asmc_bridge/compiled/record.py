"""Mutable records that Python and compiled code share, as C code would share a struct.

A record is declared like a dataclass. Compiled code receives a bare pointer to it, so passing
one costs nothing and no references are counted; the Python object owns all that it points to,
and must outlive its use. Compiled code may assign to numbers and into arrays.
"""

import typing
from typing import Annotated, Any, ClassVar, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.numpy_support import as_dtype
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.int64], types.int64[::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
Singles = Annotated[NDArray[np.float32], types.float32[::1]]
IntTable = Annotated[NDArray[np.int64], types.int64[:, ::1]]
FloatTable = Annotated[NDArray[np.float64], types.float64[:, ::1]]

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class RecordType(types.Type):
    """numba's view of a record class: the type and first word of each field."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> object:
        return self.name, tuple(self.fields.items())

    def __hash__(self) -> int:
        return hash(self.name)  # the key would bring in every record that this one leads to


class _Field:
    def __init__(self, name: str, kind: Any, word: int) -> None:
        self._name, self._kind, self._word = name, kind, word

    def __get__(self, record: "Record", owner: type) -> Any:
        if record is None:
            return self
        if self._name in record._owned:
            return record._owned[self._name][0]
        words = record._words.view(np.float64) if self._kind == types.float64 else record._words
        value = words.item(self._word)
        return bool(value) if self._kind == types.boolean else value

    def __set__(self, record: "Record", value: Any) -> None:
        kind, word = self._kind, self._word
        if isinstance(kind, types.Array):
            if isinstance(kind.dtype, RecordType):
                array = np.array([item.address for item in value], np.int64)
                dtype = array.dtype
            else:
                array, dtype = value, as_dtype(kind.dtype)
            if array.dtype != dtype or array.ndim != kind.ndim or not array.flags.c_contiguous:
                raise TypeError(f"{self._name} must be a contiguous {kind}")
            record._owned[self._name] = value, array
            record._words[word : word + 1 + kind.ndim] = array.ctypes.data, *array.shape
        elif hasattr(value, "address"):
            record._owned[self._name] = (value,)
            record._words[word] = value.address
        elif kind == types.float64:
            record._words.view(np.float64)[word] = value
        else:
            record._words[word] = value


@dataclass_transform(kw_only_default=True, eq_default=False)
class Record:
    """The base of record classes.

    A field is an `int`, `float` or `bool`; one of the array aliases above; a record or a list
    of records; or anything else that has an `address`, which compiled code sees as an integer.
    """

    _numba_type_: ClassVar[RecordType]
    _defaults: ClassVar[dict[str, Any]] = {}
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._defaults = dict(cls._defaults)
        fields, word = {}, 0
        for name, hint in typing.get_type_hints(cls, include_extras=True).items():
            if typing.get_origin(hint) is not ClassVar:
                kind = _numba_type(hint)
                if name in vars(cls):
                    cls._defaults[name] = vars(cls)[name]
                setattr(cls, name, _Field(name, kind, word))
                fields[name] = kind, word
                word += 1 + getattr(kind, "ndim", 0)
        cls._size = word
        cls._numba_type_ = RecordType(f"{cls.__module__}.{cls.__qualname__}", fields)

    def __init__(self, **values: Any) -> None:
        values = self._defaults | values
        if mismatch := values.keys() ^ self._numba_type_.fields.keys():
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {sorted(mismatch)}")
        # Padded to keep two threads' records off one cache line.
        self._words = np.zeros(self._size + 8, np.int64)
        self._owned: dict[str, tuple[Any, ...]] = {}
        self.address: int = self._words.ctypes.data
        for name, value in values.items():
            setattr(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        """The fields. A bare address means nothing to another process, so becomes null."""
        fields = {name: getattr(self, name) for name in self._numba_type_.fields}
        return {
            name: 0 if hasattr(value, "address") and not isinstance(value, Record) else value
            for name, value in fields.items()
        }

    def __setstate__(self, fields: dict[str, Any]) -> None:
        # An array that arrives in a message may be a read-only view of it.
        arrays = {name: v.copy() for name, v in fields.items() if isinstance(v, np.ndarray)}
        Record.__init__(self, **fields | arrays)


def _numba_type(hint: Any) -> Any:
    if typing.get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    if typing.get_origin(hint) is list:
        return types.Array(typing.get_args(hint)[0]._numba_type_, 1, "C")
    return _SCALARS.get(hint) or getattr(hint, "_numba_type_", types.int64)


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return record.fields[name][0] if name in record.fields else None


def _word_pointer(builder: Any, record: Any, word: int, kind: Any) -> Any:
    words = builder.bitcast(record, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [_WORD(word)]), kind.as_pointer())


def _load_constant(builder: Any, record: Any, word: int, kind: Any) -> Any:
    """Load what compiled code cannot change, so that LLVM need not reload it after each store."""
    value = builder.load(_word_pointer(builder, record, word, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record_type: RecordType, record: Any, name: str) -> Any:
    kind, word = record_type.fields[name]
    if isinstance(kind, RecordType):
        return _load_constant(builder, record, word, context.get_data_type(kind))
    if not isinstance(kind, types.Array):
        pointer = _word_pointer(builder, record, word, context.get_data_type(kind))
        return context.unpack_value(builder, kind, pointer)
    item = context.get_data_type(kind.dtype)
    shape = [_load_constant(builder, record, word + 1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = _load_constant(builder, record, word, item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, word = signature.args[0].fields[name]
    if kind not in _SCALARS.values():
        raise TypeError(f"compiled code cannot rebind {name}")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    pointer = _word_pointer(builder, arguments[0], word, context.get_data_type(kind))
    context.pack_value(builder, kind, value, pointer)


@unbox(RecordType)
def _unbox_record(_: RecordType, record: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(record, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    failed = cgutils.is_not_null(unboxer.builder, unboxer.pyapi.err_occurred())
    return NativeValue(pointer, is_error=failed)
