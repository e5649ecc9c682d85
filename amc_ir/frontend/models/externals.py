"""Deciding what a call means: a `--model`, a row of the table of effects, or outside code."""

from collections.abc import Mapping, Sequence

from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import ExternalCall
from amc_ir.cfg.instructions import BOOL, Outside, Reach, Reg
from amc_ir.frontend.build import Build
from amc_ir.frontend.models import assembly, standard
from amc_ir.frontend.models.effects import EFFECTS, HEADERS, masks, random_devices, seeding, verifier
from amc_ir.frontend.models.effects.lowering import Effect, Environment, Lowering, doubt, missing_prototype
from amc_ir.frontend.models.user import Model
from amc_ir.frontend.names import RESERVED, source_name
from amc_ir.frontend.symbols import ModuleSymbols, lacks_prototype, returns_signed
from amc_ir.frontend.ticks import end_tick

_LATER = (
    "; after it has returned it calls only the listed interrupt handlers, and writes only to what it was "
    "handed, which the program sees once it has waited or read something volatile"
)
_IN_WITNESSES = "; lower bounds and witnesses take it that any result can come, with nothing written"


class ProgramExternals:
    """The `cfg.externals.Externals` of one program."""

    def __init__(
        self,
        symbols: ModuleSymbols,
        models: Mapping[str, Model],
        build: Build,
        environment: Environment,
    ) -> None:
        self._symbols = symbols
        self._models = models
        self._reach, self._ticks = build.reach, build.ticks
        self._masks, self._unmasks = build.masks, build.unmasks
        self._environment = environment
        environment.names_random_device = _names_random_device(symbols)

    def overrides(self, name: str) -> bool:
        return source_name(name) in (verifier.OVERRIDING, *self._models)

    def enter(self, draft: Draft) -> None:
        self._note_call(draft, source_name(draft.name))

    def lower(self, draft: Draft, call: ExternalCall) -> Sequence[Reg]:
        name = source_name(call.name)
        self._note_call(draft, name)
        if name in self._unmasks:
            masks.enable(draft)
        results = self._meaning(Lowering(draft, call, name.removeprefix(RESERVED), self._environment), name)
        if name in self._masks:
            masks.disable(draft)
        if name in self._ticks and (name != "amc_tick" or name in self._models):
            end_tick(draft, is_counted=self._environment.counts_ticks)
        return results

    def _meaning(self, c: Lowering, name: str) -> Sequence[Reg]:
        draft, call = c.draft, c.call
        function = self._symbols.function(call.name)
        if name in self._models:
            return [self._models[name].lower(c, None if function is None else returns_signed(function))]
        effect = _effect(name)
        if effect is None:
            return self._outside(c)
        prototyped = function is None or not lacks_prototype(function)
        if effect.fits([draft.type_of(reg) for reg in call.arguments], call.results, prototyped=prototyped):
            result = effect.lower(c)
            return [c.input(type) if result is None else draft.convert(result, type) for type in call.results]
        if name.startswith("amc_") or (not prototyped and (name in HEADERS or "f" in effect.signature)):
            raise missing_prototype(name, draft.at, HEADERS.get(name))
        # With another type it is another function: firmware has its own `log` and `read`.
        return self._outside(c)

    def assembly(self, draft: Draft, text: str) -> None:
        shown = " ".join(text.split())
        shown = shown if len(shown) <= 40 else f"{shown[:37]}..."
        self._environment.assumptions.add(
            f'inline assembly "{shown}" gives any values, and does no more than its constraints declare',
            draft.at,
        )
        if not assembly.surely_goes_on(text):
            doubt(draft, "inline assembly")

    def _note_call(self, draft: Draft, name: str) -> None:
        if name in self._reach:
            draft.emit(Reach(name, draft.constant(BOOL, 1)))

    def _outside(self, c: Lowering) -> list[Reg]:
        draft = c.draft
        roles = {
            "enables interrupts": self._unmasks,
            "disables interrupts": self._masks,
            "ends a tick": self._ticks,
        }
        if does := " and ".join(role for role, names in roles.items() if c.name in names):
            returns = " and returns an input" if c.call.results else ""
            c.assume(f"{c.name} has no body: it {does}{returns}, and does nothing else")
            return [draft.input(type, c.name) for type in c.call.results]
        function = self._symbols.function(c.call.name)
        is_standard = standard.is_standard(c.name, function)
        vague = is_standard or c.call.pure
        c.assume(
            f"{c.name} has no body: it returns {'any value' if vague else 'an input'}, may write to all that "
            "outside code can reach and call what it was handed, and does not fault, free, longjmp or exit"
            + ("" if vague else _LATER + _IN_WITNESSES)
        )
        arguments = list(c.call.arguments)
        if c.call.wrapped and draft.rest is not None:
            arguments.append(draft.rest)
        dests = [draft.register(type) for type in c.call.results]
        if masks.may_enable(c.name):
            mask.may_enable(draft)
        draft.emit(Outside(tuple(dests), c.name, tuple(arguments), draft.site(), vague))
        if is_standard and c.name in standard.DISRUPTIVE:
            c.doubt()
        if is_standard and c.name in seeding.GENERATORS:
            seeding.seed(c)
        if is_standard:
            random_devices.note_library_call(c)
        c.spoil_errno()
        return dests


def _names_random_device(symbols: ModuleSymbols) -> bool:
    for name, function in symbols.declared.items():
        if source_name(name) in random_devices.OPENERS:
            text = str(function.module)
            return any(path in text for path in random_devices.PATHS)
    return False


def _effect(name: str) -> Effect | None:
    if name.startswith(verifier.NONDET):
        return verifier.nondet(name)
    return EFFECTS.get(name) or EFFECTS.get(name.removeprefix(RESERVED))
