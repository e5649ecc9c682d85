"""What the parts of one function's lowering share."""

from collections.abc import Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import Externals
from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.memory import MemoryReader
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.operands import Operands
from amc_ir.cfg.llvm.operations import Operations
from amc_ir.cfg.llvm.stack import Stack
from amc_ir.cfg.llvm.syntax import Local, Statement, Value
from amc_ir.cfg.llvm.variadic import Variadic
from amc_ir.cfg.llvm.zeros import ZeroCounts


class Context:
    def __init__(
        self,
        draft: Draft,
        module: Module,
        constants: Constants,
        externals: Externals,
        body: Sequence[Statement],
    ) -> None:
        layout, optimised = module.layout_of(draft.name), module.is_optimised(draft.name)
        self.draft = draft
        self.module = module
        self.constants = constants = constants.within(draft.name)
        self.externals = externals
        self.optimised = optimised
        operations = Operations(draft, layout, optimised=optimised)
        self.operands = Operands(draft, constants, operations, optimised=optimised)
        self.memory = MemoryReader(draft, layout)
        self.stack = Stack(draft, layout, body)
        self.variadic = Variadic(draft, layout, self.memory)
        self.zeros = ZeroCounts(draft, body, optimised=optimised)
        self._declarations = {r.name: r.variable for s in body for r in s.records if r.declares}

    def is_plain_local(self, pointer: Value) -> bool:
        """Whether this is the address of a local variable that is known to have no volatile part."""
        node = self._declarations.get(pointer.name) if isinstance(pointer, Local) else None
        return node is not None and not self.optimised and self.module.debug.is_plain(node)
