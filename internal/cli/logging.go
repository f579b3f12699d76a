package cli

import (
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// recordLoggers write records rather than diagnostics, so no level turns them off.
var recordLoggers = []string{"audit", "decision"}

// logger writes to standard error: JSON, unless a person is watching. It never samples, since
// every audit record counts.
func (c *invocation) logger(level zapcore.Level) *zap.Logger {
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.EncodeDuration = zapcore.RFC3339NanoTimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewJSONEncoder(config)
	if c.err.IsTerminal() && !c.json {
		config.EncodeTime, config.EncodeLevel = zapcore.TimeEncoderOfLayout("15:04:05"), zapcore.CapitalLevelEncoder
		config.ConsoleSeparator = "  "
		encoder = zapcore.NewConsoleEncoder(config)
	}
	sink := zapcore.Lock(zapcore.AddSync(c.err))
	return zap.New(keepingRecords{zapcore.NewCore(encoder, sink, min(level, zapcore.InfoLevel)), level})
}

// keepingRecords applies a level to every logger but the recordLoggers.
type keepingRecords struct {
	zapcore.Core
	level zapcore.Level
}

func (k keepingRecords) With(fields []zapcore.Field) zapcore.Core {
	return keepingRecords{k.Core.With(fields), k.level}
}

func (k keepingRecords) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if entry.Level < k.level && !slices.Contains(recordLoggers, entry.LoggerName) {
		return checked
	}
	return k.Core.Check(entry, checked)
}
