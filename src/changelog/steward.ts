import { randomBytes } from "node:crypto";
import type { CallOptions, Client } from "../client/client.ts";
import type { ResolvedDefinition } from "../ddl/resolve.ts";
import { type ChannelInfo, descriptionOf, tunnelRequestOf } from "../tunnel/describe.ts";
import { channelTypeOf, type StoredCheckpoint, type TunnelHooks, type TunnelType } from "../tunnel/hooks.ts";
import { checkChannels, checkCheckpoint, checkTunnel, checkUnowned } from "./checks.ts";
import type { Ledger } from "./ledger.ts";
import type { Identity, Store } from "./state/store.ts";

export interface StewardParts {
  definition: ResolvedDefinition;
  columns: Identity["columns"];
  store: Store;
  ledger: Ledger;
  client: Client;
  callOptions: CallOptions;
}

const EVICTION_RETRY_MS = 2000;

/** The tunnel's hooks: they keep the state in step with the service, and refuse a tunnel that others have read. */
export class Steward implements TunnelHooks {
  readonly clientMark: string;
  /** The bytes of base pages that have been read. */
  readonly #pages = new WeakMap<object, readonly Uint8Array[]>();
  readonly #parts: StewardParts;
  #tunnelId = "";
  /** Undefined if the key may not describe the tunnel. */
  #type: TunnelType | undefined;
  #nextAudit: Promise<void> | undefined;
  #lastAudit: Promise<unknown> = Promise.resolve();

  constructor(parts: StewardParts) {
    this.#parts = parts;
    this.clientMark = parts.store.found.client.clientMark || `-${randomBytes(4).toString("hex")}`;
  }

  /** Whether the tunnel gives every row of the table, and not only those that are written to. */
  get hasAllRows(): boolean {
    if (this.#type) return this.#type !== "incremental";
    // Stream channels open only after all base channels.
    for (const channelId of this.#parts.ledger.channels.keys())
      if (channelTypeOf(channelId) === "base") return true;
    return false;
  }

  async opened({ tunnelId, type }: { tunnelId: string; type: TunnelType | undefined }): Promise<void> {
    const { store, ledger, columns, client, callOptions } = this.#parts;
    const { clientId: lastId } = store.found.client;
    const ownIds = new Set(lastId ? [lastId] : []);
    this.#tunnelId = tunnelId;
    this.#type = type;
    checkTunnel(store, tunnelId);
    ledger.belongTo({ tunnelId, columns });
    if (type) {
      const described = await this.#describe();
      checkChannels(store, ledger.channels, described);
      for (const { clientId } of described) if (clientId?.includes(this.clientMark)) ownIds.add(clientId);
      checkUnowned(described, ownIds);
    }
    // We hold the lock, so earlier runs are over. If one was killed, its channels would wait for its time-out.
    const brief = { ...callOptions, retryTimeoutMs: EVICTION_RETRY_MS };
    for (const clientId of ownIds)
      await client.call("tunnel/shutdown", { tunnelId, clientId }, brief).catch(() => {});
    store.noteClient({ clientId: lastId, clientMark: this.clientMark });
  }

  connected(clientId: string): void {
    this.#parts.store.noteClient({ clientId, clientMark: this.clientMark });
  }

  async takeUp(checkpoint: StoredCheckpoint): Promise<string | undefined> {
    const { store, ledger } = this.#parts;
    checkCheckpoint(store, ledger.channels, checkpoint);
    // A new channel's parents may have been finished by a consumer that joined after we opened.
    if (this.#type && !ledger.channels.has(checkpoint.channelId)) await this.#audit();
    return ledger.channels.get(checkpoint.channelId)?.token;
  }

  beforeCheckpoint(checkpoint: StoredCheckpoint): Promise<void> {
    return this.#parts.ledger.beforeCheckpoint(checkpoint);
  }

  pageRead({
    channelId,
    batch,
    chunks,
  }: {
    channelId: string;
    batch: object;
    chunks: Uint8Array[];
  }): boolean {
    const keeps = this.#parts.store.isDurable && channelTypeOf(channelId) === "base";
    if (keeps) this.#pages.set(batch, chunks);
    return keeps;
  }

  /** The bytes that a batch came from, if they should be kept while it is in hand. */
  takePage(batch: object): readonly Uint8Array[] | undefined {
    const chunks = this.#pages.get(batch);
    this.#pages.delete(batch);
    return chunks;
  }

  storedPage({ channelId, token }: { channelId: string; token: string }): Uint8Array | undefined {
    return this.#parts.ledger.keptPage(channelId, token);
  }

  async #describe(): Promise<ChannelInfo[]> {
    const { client, definition, callOptions } = this.#parts;
    const request = tunnelRequestOf({ ...definition, tunnelId: this.#tunnelId });
    return descriptionOf(await client.call("tunnel/describe", request, callOptions)).channels;
  }

  /** Callers share one request, but never one that was sent before they asked. */
  #audit(): Promise<void> {
    const { store, ledger } = this.#parts;
    this.#nextAudit ??= this.#lastAudit.then(async () => {
      this.#nextAudit = undefined;
      checkChannels(store, ledger.channels, await this.#describe());
    });
    this.#lastAudit = this.#nextAudit.catch(() => {});
    return this.#nextAudit;
  }
}
