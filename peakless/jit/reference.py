"""Lets kernels take a NamedTuple of arrays as one pointer.

Numba passes a tuple by value: seven words for each array in it, at every call. For tuples the size of an
Instance that costs more than the work of a short helper, and makes compiling several times slower.
"""

from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox

Class = TypeVar("Class", bound=type)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        # Symbols need not spell out every field.
        return f"ref_{self.target.instance_class.__name__}", ()


def by_reference(named_tuple: Class) -> Class:
    """Kernels can read the fields of such a tuple and pass it on. They cannot build, unpack or return one."""

    def reference_type(value: Any, _: Any) -> Reference:
        return Reference(types.BaseTuple.from_types([typeof(field) for field in value], named_tuple))

    typeof_impl.register(named_tuple, reference_type)
    return named_tuple


class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)  # type: ignore[no-untyped-call]


class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        fields = reference.target.fields
        return reference.target[fields.index(name)] if name in fields else None


def _load_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return imputils.impl_ret_borrowed(context, builder, reference.target[index], value)


def _unbox(reference: Reference, value: Any, call: Any) -> Any:
    """The tuple lives in the frame of the wrapper that Python calls, and so for the whole call."""
    native = call.unbox(reference.target, value)
    pointer = cgutils.alloca_once_value(call.builder, native.value)
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)


register_model(Reference)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_load_field)
unbox(Reference)(_unbox)
