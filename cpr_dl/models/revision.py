"""A second pass, which compares the separated signals with their own past."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import Recurrent, State, join_hops, time_first, with_history, zeroed
from cpr_dl.models.encoder import FINE_STEP, SAMPLE_GAIN, Frames
from cpr_dl.models.framing import windows
from cpr_dl.models.spectra import phases
from cpr_dl.models.templates import Templates
from cpr_dl.synthesis import RATE_HZ

# A template's samples up to the end of the hop, and after it.
_BEHIND, _AHEAD = 32, 16
_KEY_SAMPLES = 112
_ECG_BANDS, _MIXTURE_BANDS = 14, 10
_QUIETEST_KEY_MV = 0.003
_EXTRA_FILTERS = 32
# These spread the logarithm of a coefficient's size over about -1 to 1.
_LEAST_SIZE, _SIZE_GAIN, _SIZE_OFFSET = 0.05, 0.5, 0.7


class Revision(nn.Module):
    """Corrects each hop of the artifact from templates of earlier beats and compressions.

    The first pass can only average the mixture, where each source blurs the other's template.
    Here the templates are averages of what it separated, and so are far cleaner.

    Args:
        hop: In samples.
        lag: The samples by which the first pass trails the input.
        bands: The bands of the keys by which compressions are matched.
        context: The size of the context.
        width: The size of its LSTM.
        memory: How far its templates reach, in samples.
        causal: False lets them reach forward too.
        two_keys: Whether compressions can be matched on a reference's phases too.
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
        # The learned filters start as a cosine transform of the first three residuals.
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
        """A correction to add to the first pass's artifact, [time, batch, hop] over the level.

        Args:
            frames: Of the ECG channel.
            artifact: [batch, samples], from the first pass.
            context: [time, batch, context].
            stroke_keys: [batch, steps, 2 * bands], the phases by which compressions are matched.
            state: As for `Network`.
            reference_keys: More such phases, if it has `two_keys`.
        """
        mixture = frames.recent[..., -(self.hop + self.lag) :] * frames.level
        answered, coming = mixture.split([self.hop, self.lag], -1)
        ecg = join_hops(answered) - artifact
        beat_keys = self._beat_keys(ecg, join_hops(coming[..., -self.hop :]), state)
        ecg_now, ecg_past = self._remember("revision_ecg", ecg, state)
        artifact_now, artifact_past = self._remember("revision_artifact", artifact, state)

        length = _BEHIND + _AHEAD
        beats = self.beats.average_samples(context, beat_keys, ecg_past, length)
        last_beat, usual_beat = beats.flatten(2).split(length, -1)
        usual_stroke = self.strokes.average_samples(
            context, stroke_keys, artifact_past, length, reference_keys
        ).flatten(2)

        mixture_now = torch.cat((ecg_now + artifact_now, coming[..., :_AHEAD]), -1)
        residuals = (
            ecg_now - last_beat[..., :_BEHIND],
            ecg_now - usual_beat[..., :_BEHIND],
            usual_stroke[..., :_BEHIND] - artifact_now,
            mixture_now - usual_beat - usual_stroke,
        )
        coefficients = (
            self.encode(SAMPLE_GAIN * torch.cat((*residuals, ecg_now), -1)) / frames.level
        )
        sizes = _SIZE_GAIN * (coefficients.abs() + _LEAST_SIZE).log() + _SIZE_OFFSET
        hidden = self.recurrent.with_skip(self.read(torch.cat((sizes, context), -1)).relu(), state)
        correction: Tensor = self.decode(coefficients * self.mask(hidden).sigmoid())
        return correction

    def _beat_keys(self, ecg: Tensor, newest_mixture: Tensor, state: State) -> Tensor:
        """[batch, steps, 2 * key_bands]: the phases by which beats are matched, history first."""
        channels = torch.stack((ecg, newest_mixture), 1)
        channels = with_history(state, "revision_channels", channels, _KEY_SAMPLES - FINE_STEP)
        spectra = functional.conv1d(channels, self.key_filters, stride=FINE_STEP).transpose(1, 2)
        new = phases(spectra, self.key_bands, _QUIETEST_KEY_MV)
        return with_history(state, "revision_phases", new, self.memory // FINE_STEP, 1)

    def _remember(self, name: str, signal: Tensor, state: State) -> tuple[Tensor, Tensor]:
        """The samples up to each hop's end, [time, batch, _BEHIND], and all those in memory."""
        samples = with_history(state, name, signal, self.memory + _BEHIND - FINE_STEP)
        first_window = self.memory + self.hop - FINE_STEP
        now = time_first(windows(samples[:, first_window:], _BEHIND, self.hop))
        # The padding is never seen: a template leaves out the steps next to the present.
        return now, torch.cat((samples, samples.new_zeros(samples.shape[0], _AHEAD)), 1)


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
