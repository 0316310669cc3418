"""A second pass, which compares the separated signals with their own past."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import Recurrent, State, with_history, zeroed
from cpr_dl.models.encoder import FINE_STEP, Frames, windows
from cpr_dl.models.templates import Templates, phases
from cpr_dl.synthesis import RATE_HZ

_BEHIND, _AHEAD = 32, 16
_KEY_SAMPLES = 112
_ECG_BANDS, _MIXTURE_BANDS = 14, 10
_QUIETEST_KEY_MV = 0.003
_EXTRA_FILTERS = 32


class Revision(nn.Module):
    """Corrects each hop of the artifact from templates of earlier beats and compressions.

    The first pass can only average the mixture, where each source blurs the other's template.
    Here the templates are averages of what it separated, and so are far cleaner.
    """

    def __init__(
        self,
        hop: int,
        lag: int,
        bands: int,
        context: int,
        width: int,
        memory: int,
        causal: bool,
        two_keys: bool = False,
    ) -> None:
        super().__init__()
        self.hop, self.lag, self.memory = hop, lag, memory
        self.key_bands = _ECG_BANDS + _MIXTURE_BANDS
        self.key_filters = nn.Parameter(_key_filters(lag + hop // 2))
        self.beats = Templates(context, self.key_bands, hop, memory, 2, causal)
        self.beats.attend.bias.detach().fill_(-0.7)
        self.strokes = Templates(context, bands, hop, memory, 1, causal, two_keys)
        self.strokes.fading_per_s.fill_(0.6)
        filters = 3 * _BEHIND + _EXTRA_FILTERS
        self.encode = nn.Linear(5 * _BEHIND + _AHEAD, filters, False)
        self.encode.weight.detach()[: 3 * _BEHIND] = functional.pad(
            torch.block_diag(*[_cosines(_BEHIND)] * 3), (0, 2 * _BEHIND + _AHEAD)
        )
        self.read = nn.Linear(filters + context, width)
        self.recurrent = Recurrent("revision", width, width, causal=causal)
        self.mask = nn.Linear(width, filters)
        self.decode = zeroed(nn.Linear(filters, hop, False))

    def forward(
        self,
        frames: Frames,
        artifact: Tensor,
        context: Tensor,
        stroke_keys: Tensor,
        state: State,
        reference_keys: Tensor | None = None,
    ) -> Tensor:
        """[time, batch, hop] over the level, to add to the first pass's `artifact`.

        `stroke_keys` are the phases by which compressions are matched, and `reference_keys` more.
        """
        seen = frames.recent[..., -(self.hop + self.lag) :] * frames.level
        present, coming = seen.split([self.hop, self.lag], -1)
        ecg = present.transpose(0, 1).flatten(1) - artifact
        newest = coming[..., -self.hop :].transpose(0, 1).flatten(1)
        heard = with_history(
            state, "revision_heard", torch.stack((ecg, newest), 1), _KEY_SAMPLES - FINE_STEP
        )
        spectra = functional.conv1d(heard, self.key_filters, stride=FINE_STEP).transpose(1, 2)
        keys = phases(spectra, self.key_bands, _QUIETEST_KEY_MV)
        keys = with_history(state, "revision_phases", keys, self.memory // FINE_STEP, 1)

        own_ecg, past_ecg = self._stretches("revision_ecg", ecg, state)
        own_artifact, past_artifact = self._stretches("revision_artifact", artifact, state)
        recent_beat, beat = self.beats(context, keys, past_ecg).flatten(3).unbind(2)
        stroke = self.strokes(context, stroke_keys, past_artifact, reference_keys).flatten(2)
        mixture = torch.cat((own_ecg + own_artifact, coming[..., :_AHEAD]), -1)
        surprises = (
            own_ecg - recent_beat[..., :_BEHIND],
            own_ecg - beat[..., :_BEHIND],
            stroke[..., :_BEHIND] - own_artifact,
            mixture - beat - stroke,
            own_ecg,
        )
        coefficients = self.encode(3 * torch.cat(surprises, -1) / frames.level)
        sizes = 0.5 * (coefficients.abs() + 0.05).log() + 0.7
        inputs = self.read(torch.cat((sizes, context), -1)).relu()
        hidden = self.recurrent(inputs, state) + 0.5 * inputs
        correction: Tensor = self.decode(coefficients * self.mask(hidden).sigmoid())
        return correction

    def _stretches(self, name: str, signal: Tensor, state: State) -> tuple[Tensor, Tensor]:
        """The samples up to each hop's end, and those around every fine step in memory."""
        samples = with_history(state, name, signal, self.memory + _BEHIND - FINE_STEP)
        own = windows(samples[:, self.memory + self.hop - FINE_STEP :], _BEHIND, self.hop)
        # The padding is never seen: a template leaves out the steps next to the present.
        around = windows(functional.pad(samples, (0, _AHEAD)), _BEHIND + _AHEAD, FINE_STEP)
        return own.transpose(0, 1), around


def _cosines(length: int) -> Tensor:
    order = torch.arange(length)
    return math.sqrt(2 / length) * torch.cos(math.pi / length * order[:, None] * (order + 0.5))


def _key_filters(present: int) -> Tensor:
    """Bands of the ECG so far, and high bands of the mixture, which show a coming QRS."""
    back = torch.arange(_KEY_SAMPLES - 1, -1, -1.0)
    ecg_hz, mixture_hz = torch.linspace(1.2, 15, _ECG_BANDS), torch.linspace(8, 28, _MIXTURE_BANDS)
    fading = torch.cos(math.pi / 2 * back / _KEY_SAMPLES) * ((back + 1) / 8).clamp_max(1)
    centred = torch.cos(math.pi / 2 * ((back - present) / present).clamp_max(1)) ** 2
    window = torch.cat((fading.expand(_ECG_BANDS, -1), centred.expand(_MIXTURE_BANDS, -1)))
    centre_hz = torch.cat((ecg_hz, mixture_hz))[:, None]
    waves = window * torch.exp(2j * math.pi * centre_hz * back / RATE_HZ) * (2 + centre_hz) / 50
    filters = torch.cat((waves.real, waves.imag))
    filters = filters - filters.mean(1, keepdim=True)
    on_mixture = (torch.arange(len(centre_hz)) >= _ECG_BANDS).repeat(2)[:, None]
    return torch.stack((filters * ~on_mixture, filters * on_mixture), 1)
