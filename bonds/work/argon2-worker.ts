import { type Argon2id, portableArgon2id } from './argon2-portable.ts'
import { answerWith } from './thread.ts'

answerWith((inputs: Parameters<Argon2id>) => portableArgon2id(...inputs))
